package receipt

import (
	"bytes"
	"fmt"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// findIgnored returns the members of a bundle that Bundle has no place for, and so
// that nothing checks. It refuses one that differs from a known member only in case:
// many JSON readers would take it for that member, and show what was not verified.
func findIgnored(text []byte) (ignored []string, err error) {
	dec := jsontext.NewDecoder(bytes.NewBuffer(text))
	var walk func(t reflect.Type, prefix string) error
	walk = func(t reflect.Type, prefix string) error {
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		// What is no struct here is a scalar, or is checked as a whole.
		if t.Kind() != reflect.Struct || dec.PeekKind() != '{' {
			return dec.SkipValue()
		}
		return readEach(dec, '}', func() error {
			token, err := dec.ReadToken()
			if err != nil {
				return err
			}
			name := token.String()
			switch known, inner := memberLike(t, name); {
			case inner == nil:
				ignored = append(ignored, prefix+name)
				return dec.SkipValue()
			case name != known:
				return fmt.Errorf("the member %q could be taken for %q", prefix+name, prefix+known)
			default:
				return walk(inner, prefix+name+".")
			}
		})
	}
	err = walk(reflect.TypeFor[Bundle](), "")
	return ignored, err
}

// memberLike finds the member of a struct that has a name, in any case.
func memberLike(t reflect.Type, name string) (string, reflect.Type) {
	for f := range t.Fields() {
		if known, _, _ := strings.Cut(f.Tag.Get("json"), ","); known != "-" && strings.EqualFold(name, known) {
			return known, f.Type
		}
	}
	return "", nil
}
