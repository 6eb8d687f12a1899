package frames

import (
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestLimits(t *testing.T) {
	const header = "dev_id,key,salt8,place\n"
	row := "1," + strings.Repeat("ab", 32) + ",0011223344556677,"
	devices := func(text string) error { return ErrorOf(Devices(strings.NewReader(text))) }
	for _, ending := range []string{"", "\n", "\r\n"} {
		Limit(t, "a line of CSV", 1<<20, "1 MiB", func(n int) error { return devices(header + row + strings.Repeat("a", n-len(row)) + ending) })
	}
	Limit(t, "a line of readings", 1<<20, "1 MiB", func(n int) error {
		const start = `{"dev_id":1,"payload":{"a":1}`
		return ErrorOf(readAll(start+strings.Repeat(" ", n-len(start)-1)+"}\n", ReadingOptions{}))
	})
	Limit(t, "lines above a header", 500, "500 lines", func(n int) error { return devices(strings.Repeat("title\n", n) + header + row) })
}
