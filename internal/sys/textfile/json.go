package textfile

import (
	"bytes"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// steers reports whether a character that JSON leaves as it is could steer a terminal, start a
// line, or reorder the text around it.
func steers(r rune) bool {
	return r >= 0x7f && (r <= 0x9f || r == '\u2028' || r == '\u2029' || unicode.Is(unicode.Bidi_Control, r))
}

// JSONWriter returns a writer that escapes such characters in JSON, which means the same
// afterwards. No write may end inside a character.
func JSONWriter(w io.Writer) io.Writer { return jsonWriter{w} }

type jsonWriter struct{ w io.Writer }

func (j jsonWriter) Write(text []byte) (int, error) {
	var escaped []byte
	rest := text
	for i := bytes.IndexFunc(rest, steers); i >= 0; i = bytes.IndexFunc(rest, steers) {
		r, size := utf8.DecodeRune(rest[i:])
		escaped, rest = fmt.Appendf(append(escaped, rest[:i]...), `\u%04x`, r), rest[i+size:]
	}
	if escaped != nil {
		rest = append(escaped, rest...)
	}
	if _, err := j.w.Write(rest); err != nil {
		return 0, err
	}
	return len(text), nil
}
