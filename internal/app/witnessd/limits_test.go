package witnessd

import (
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestLimits(t *testing.T) {
	Limit(t, "hashes", 63, "63 hashes", func(n int) error {
		return ErrorOf(parseRequest([]byte("old 1\n" + strings.Repeat(tlog.Hash{}.String()+"\n", n) + "\n" + honest.checkpoint(3))))
	})
	Limit(t, "a name", 255, "255", func(n int) error { return ErrorOf(Init(filepath.Join(t.TempDir(), "w"), strings.Repeat("a", n))) })

	f, request := newFixture(t), honest.request(0, 3)
	for _, c := range []struct{ size, status int }{{128<<10 + 1, 413}, {128 << 10, 200}} {
		f.post(request+"— "+strings.Repeat("n", c.size-len(request)-len("—  AAAAAAAA\n"))+" AAAAAAAA\n", c.status)
	}
}
