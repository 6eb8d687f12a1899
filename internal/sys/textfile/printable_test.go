package textfile

import (
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestTextStaysText(t *testing.T) {
	Equal(t, "terminal", Printable("Zürich \x1b[2J\n\u009b\u202e\xff"), `Zürich \x1b[2J\n\u009b\u202e`+"\ufffd")
	for text, want := range map[string]string{"=1+1": "'=1+1", "@a": "'@a", "\t-2": `'\t-2`, "+1": "'+1", "a=1": "a=1", "": ""} {
		Equal(t, "spreadsheet", Cell(text), want)
	}
}

func TestCount(t *testing.T) {
	Equal(t, "counts", []string{Count(1, "day"), Count(0, "day"), Count(1000, "entry"), Count(1234567, "key")},
		[]string{"1 day", "0 days", "1,000 entries", "1,234,567 keys"})
}

func TestJSONEscapesWhatCouldSteerATerminal(t *testing.T) {
	var out strings.Builder
	if _, err := JSONWriter(&out).Write([]byte("{\"é\":\"a\u009b\u202eb\u2066\u2028\x7f\"}")); err != nil || out.String() != `{"é":"a\u009b\u202eb\u2066\u2028\u007f"}` {
		t.Errorf("got %q, %v", out.String(), err)
	}
}
