package vtl

import (
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func FuzzFields(f *testing.F) {
	f.Add([]byte(`{"t":22.0,"in":{"a":[1.5,-2.0,"\u00f9"],"b":{}},"big":1e300}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		payload, err := new(PayloadEncoder).Append(nil, text)
		if err != nil || len(payload) == 1 {
			return
		}
		Equal(t, "every field kept", KeepFields(payload, func(_, _ []byte) bool { return true }), payload)
		seen := make(map[string]bool)
		some := KeepFields(payload, func(path, _ []byte) bool {
			Equal(t, "a path was seen before", seen[string(path)], false)
			seen[string(path)] = true
			return len(seen)%2 == 1
		})
		for _, item := range [][]byte{some, AppendByValue(nil, payload)} {
			_, rest, err := CutItem(item)
			OK(t, err)
			Equal(t, "bytes after the item", len(rest), 0)
		}
	})
}
