package plainjson

import (
	"bytes"
	"errors"
	"io"
	"regexp"

	"github.com/go-json-experiment/json/jsontext"
)

// secretName matches the members in which hubs and devices put keys. A record can never be erased.
var secretName = regexp.MustCompile(`(?i)(password|passwd|passphrase|secret|token|(network|link|api|app|private)[-_]?key|(install|pin)[-_]?code)$`)

// withoutSecrets copies one JSON value, but for the members at any depth that have a secretName.
func withoutSecrets(text []byte) ([]byte, error) {
	var out bytes.Buffer
	dec, enc := jsontext.NewDecoder(bytes.NewBuffer(text)), jsontext.NewEncoder(&out)
	for {
		token, err := dec.ReadToken()
		if err != nil {
			return nil, err
		}
		within, place := dec.StackIndex(dec.StackDepth())
		if isName := within == '{' && place%2 == 1; isName && secretName.MatchString(token.String()) {
			err = dec.SkipValue()
		} else {
			err = enc.WriteToken(token)
		}
		if err != nil {
			return nil, err
		}
		if dec.StackDepth() == 0 {
			break
		}
	}
	if _, err := dec.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("more text follows the object; send each by itself")
	}
	return out.Bytes(), nil
}
