package vtl

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

// A jsonReader reads one small JSON text after another without allocating. It
// refuses repeated names and bad UTF-8, which encoding/json would mend.
type jsonReader struct {
	dec      jsontext.Decoder
	input    bytes.Buffer
	unquoted []byte
}

func (r *jsonReader) reset(text []byte) *jsontext.Decoder {
	// Given a bytes.Buffer, the decoder reads in place.
	r.input = *bytes.NewBuffer(text)
	r.dec.Reset(&r.input)
	return &r.dec
}

// unquote returns the text of a string that the decoder has checked. The result
// is good until the next call.
func (r *jsonReader) unquote(quoted jsontext.Value) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	r.unquoted, _ = jsontext.AppendUnquote(r.unquoted[:0], quoted) // checked already
	return r.unquoted
}

// end checks that only white space follows the value that was read.
func (r *jsonReader) end() error {
	if _, err := r.dec.ReadToken(); !errors.Is(err, io.EOF) {
		return errors.New("more text follows the object")
	}
	return nil
}

func isInteger(number jsontext.Value) bool {
	return allDigits(bytes.TrimPrefix(number, []byte("-")))
}

// describeJSON rewords a syntax error. The library's own wording varies from
// run to run by design, and may quote the input.
func describeJSON(err error) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("it is cut short")
	case !ok:
		return err
	case errors.Is(err, jsontext.ErrDuplicateName):
		return fmt.Errorf("the member %.40q is repeated", syntax.JSONPointer.LastToken())
	}
	return fmt.Errorf("it is not valid JSON at byte %d", syntax.ByteOffset)
}
