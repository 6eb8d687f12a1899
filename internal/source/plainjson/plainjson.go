// Package plainjson reads a JSON object that holds one device's values, as Zigbee2MQTT and
// Tasmota publish them. The object does not name its device: a topic or a path does.
// No error quotes a value. docs/hubs.md has the rules.
package plainjson

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/deviceid"
)

// MaxSize bounds one message.
const MaxSize = 256 << 10

// members are those of an object, each as it is spelt.
type members map[string]jsontext.Value

// Parse reads a message of a device. One with no values holds no reading.
func Parse(device string, text []byte) relay.Message {
	m := relay.Message{Source: relay.JSON, SHA256: vtl.Sum(text)}
	var err error
	if m.Reading, err = read(device, text); err != nil {
		m.Fault = err.Error()
	}
	return m
}

func read(device string, text []byte) (*relay.Reading, error) {
	if !utf8.ValidString(device) {
		return nil, errors.New("the device's name is not UTF-8")
	}
	object, err := decode(text)
	if err != nil {
		return nil, err
	}
	r := &relay.Reading{ID: deviceid.Fit(device), Name: deviceid.FitName(device), Time: takeTime(object)}
	maps.DeleteFunc(object, func(_ string, value jsontext.Value) bool { return value.Kind() == 'n' })
	if len(object) == 0 {
		return nil, nil
	}
	values, err := json.Marshal(object)
	if err == nil {
		r.Values, err = new(vtl.PayloadEncoder).Append(nil, values)
	}
	if err != nil {
		return nil, fmt.Errorf("its values cannot be recorded: %w", err)
	}
	if err := relay.Check(relay.JSON, r); err != nil {
		return nil, err
	}
	return r, nil
}

func decode(text []byte) (object members, err error) {
	if len(text) > MaxSize {
		return nil, fmt.Errorf("it is past the limit of %d bytes", MaxSize)
	}
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	if jsontext.Value(text).Kind() != '{' {
		return nil, errors.New(`it is not a JSON object; send one device's values, as in {"temperature": 4.5}`)
	}
	if text, err = withoutSecrets(text); err == nil {
		err = json.Unmarshal(text, &object)
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return nil, fmt.Errorf("at byte %d, it is not whole and valid JSON in UTF-8, with each name once", syntax.ByteOffset+1)
	}
	return object, err
}
