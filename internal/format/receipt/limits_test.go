package receipt_test

import (
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestReceiptLimits(t *testing.T) {
	parse := func(value string) error { return ErrorOf(receipt.ParseFields([]byte(`{"a":` + value + "}"))) }
	Limit(t, "size", 1<<20, "1048576", func(n int) error { return parse(`"` + strings.Repeat("a", n-8) + `"`) })
	Limit(t, "nesting", 64, "limit of 64", func(n int) error { return parse(strings.Repeat("[", n-1) + strings.Repeat("]", n-1)) })
	Limit(t, "an integer", 4300, "4300 digits", func(n int) error { return parse(strings.Repeat("9", n)) })
	Limit(t, "another number", 400, "400 characters", func(n int) error { return parse("0." + strings.Repeat("9", n-2)) })
}

func TestReceiptCountLimit(t *testing.T) {
	FullSize(t)
	three := string(ReadFile(t, Vector("proofbundle", "proofbundle-valid.json")))
	one := `{"type":"t","timestamp":"2026-03-01T10:00:00Z","root_hash":"` + receipt.Sum(nil).String() + `"},`
	Limit(t, "receipts", 1_000_000, "1000000 receipts", func(n int) error {
		return ErrorOf(receipt.ParseBundle([]byte(strings.Replace(three, `"receipts": [`, `"receipts": [`+strings.Repeat(one, n-3), 1))))
	})
}
