package receipt

import (
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A receiptError is a fault in one receipt of a chain.
type receiptError struct {
	index int
	cause error
}

func (e *receiptError) Error() string { return fmt.Sprintf("receipt %d: %v", e.index, e.cause) }

// plainly rewords an error of the JSON library, which speaks of Go types and may
// quote input of any length.
func plainly(err error) error {
	if own, ok := errors.AsType[*receiptError](err); ok {
		return own
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the JSON is cut short")
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return fmt.Errorf("the member %.80q is given twice", syntax.JSONPointer)
		}
		return fmt.Errorf("it is not valid JSON at byte %d: %.80s", syntax.ByteOffset, fmt.Sprint(syntax.Err))
	}
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		return fmt.Errorf("the member %.80q is unknown or malformed", semantic.JSONPointer)
	}
	return err
}
