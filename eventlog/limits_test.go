package eventlog

import (
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestLimits(t *testing.T) {
	l := newLog(t)
	commit := func(scroll string, size int) error {
		var b Batch
		b.Append(scroll, make([]byte, size))
		return ErrorOf(l.Commit(&b, noon))
	}
	Limit(t, "a scroll's name", 32, "not a scroll name", func(n int) error { return commit(strings.Repeat("a", n), 1) })
	Limit(t, "an entry", 16<<20, "limit of 16777216", func(n int) error { return commit("a", n) })
	Equal(t, "the entry's size", len(Must(l.Entry("a", 0))(t).Data), 16<<20)
}

func TestCommitLimit(t *testing.T) {
	FullSize(t)
	l, largest := newLog(t), make([]byte, 16<<20)
	Limit(t, "a commit", 1<<30, "limit of 1073741824", func(n int) error {
		var b Batch
		for ; n > 0; n -= len(largest) {
			b.Append("a", largest[:min(n, len(largest))])
		}
		return ErrorOf(l.Commit(&b, noon))
	})
	Equal(t, "the last entry's size", len(Must(l.Entry("a", 63))(t).Data), 16<<20)
}
