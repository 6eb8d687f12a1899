package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// Lines reads text as people save it, in lines of bounded size, and lets some be
// looked at first.
type Lines struct {
	scanner *bufio.Scanner
	decoder *encoding.Decoder
	ahead   []string
	taken   int64
	afterCR bool
	unended bool // the last line has no ending
}

// NewLines reads r. A line that is not UTF-8 is decoded if an encoding is named.
func NewLines(r io.Reader, encodingName string) (*Lines, error) {
	page, err := codePage(encodingName)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(r)
	if err != nil {
		return nil, err
	}
	l := &Lines{scanner: bufio.NewScanner(text)}
	if page != nil {
		l.decoder = page.NewDecoder()
	}
	l.scanner.Buffer(make([]byte, 64<<10), MaxLineSize+len("\n\r"))
	l.scanner.Split(l.cut)
	return l, nil
}

// cut ends a line at CR, LF or both, and never waits for the LF.
func (l *Lines) cut(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if l.afterCR && len(data) > 0 && data[0] == '\n' {
		advance, data = 1, data[1:]
	}
	switch end := bytes.IndexAny(data, "\r\n"); {
	case end > MaxLineSize, end < 0 && len(data) > MaxLineSize:
		return 0, nil, errors.New("it is longer than 1 MiB")
	case end >= 0:
		l.afterCR = data[end] == '\r'
		return advance + end + 1, data[:end], nil
	case atEOF && len(data) > 0:
		l.unended = true
		return advance + len(data), data, nil
	}
	return 0, nil, nil
}

func (l *Lines) scan() (string, error) {
	number := l.taken + int64(len(l.ahead)) + 1
	// After a failed read the scanner still gives what it has, which is part of a line.
	if !l.scanner.Scan() || l.unended && l.scanner.Err() != nil {
		if err := l.scanner.Err(); err != nil {
			return "", atLine(number, err)
		}
		return "", io.EOF
	}
	line := l.scanner.Text()
	if l.decoder != nil && !utf8.ValidString(line) {
		if decoded, err := l.decoder.String(line); err == nil && !strings.ContainsRune(decoded, utf8.RuneError) {
			return decoded, nil
		}
	}
	return line, nil
}

// Peek returns the line that is i after the next.
func (l *Lines) Peek(i int) (string, error) {
	for len(l.ahead) <= i {
		line, err := l.scan()
		if err != nil {
			return "", err
		}
		l.ahead = append(l.ahead, line)
	}
	return l.ahead[i], nil
}

// Next returns the next line, or io.EOF.
func (l *Lines) Next() (line string, err error) {
	if len(l.ahead) > 0 {
		line, l.ahead = l.ahead[0], l.ahead[1:]
	} else if line, err = l.scan(); err != nil {
		return "", err
	}
	l.taken++
	return line, nil
}

// Number returns the number of the line that Next last returned.
func (l *Lines) Number() int64 { return l.taken }

// SkipEmpty passes over lines that hold no cell with text.
func (l *Lines) SkipEmpty() error {
	for {
		line, err := l.Peek(0)
		if err != nil || strings.TrimFunc(line, func(r rune) bool { return isBlank(r) || strings.ContainsRune(Delimiters+`"`, r) }) != "" {
			return err
		}
		_, _ = l.Next() // peeked above
	}
}

func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a'
}

// Trim removes spaces, and the unseen marks that editors leave, from both ends.
func Trim(s string) string {
	if s == "" || s[0]-'!' <= '~'-'!' && s[len(s)-1]-'!' <= '~'-'!' {
		return s
	}
	return strings.TrimFunc(s, isBlank)
}
