package vtl

import (
	"strconv"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// FuzzNames requires that each small parser accepts only what it would write.
func FuzzNames(f *testing.F) {
	for _, seed := range []string{"2026-03-01", "0000-01-01", "day/9999-12-31.cbor", "65535", "250", "a", Sum(nil).String()} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if date, err := ParseDate(text); err == nil {
			Equal(t, "the date", date.String(), text)
		}
		if date, ok := DayCBOR.DateOf(text); ok {
			Equal(t, "the path", DayCBOR.Path(date), text)
		}
		if id, err := ParseDeviceID(text); err == nil {
			Equal(t, "the device", int(id), Must(strconv.Atoi(text))(t))
		}
		if class, err := ParseClass(text); err == nil {
			Equal(t, "the class", string(class), strings.ToUpper(text))
		}
		if digest := new(Digest); digest.UnmarshalText([]byte(text)) == nil {
			Equal(t, "the digest", digest.String(), text)
		}
	})
}

func FuzzParseRecord(f *testing.F) {
	f.Add(ReadFile(f, Vector("commitment", "class-a", "records", "000000.cbor")))
	f.Fuzz(func(t *testing.T, data []byte) {
		item, _, err := CutItem(data)
		if err != nil {
			return
		}
		outside := FallsOutside(item, 20_513)
		if record, err := ParseRecord(item); err == nil {
			Equal(t, "whether it falls outside its day", outside, !Date(20_513).Contains(record.IngestTime))
		}
	})
}
