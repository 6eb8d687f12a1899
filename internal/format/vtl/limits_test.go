package vtl

import (
	"bytes"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestArtifactLimits(t *testing.T) {
	reread := func(d *Day) error {
		var artifact bytes.Buffer
		OK(t, d.WriteCBOR(&artifact))
		return ErrorOf(ReadDay(&artifact, int64(artifact.Len())))
	}
	Limit(t, "text", 1024, "limit is 1024", func(n int) error { return reread(&Day{Site: strings.Repeat("a", n)}) })
	Limit(t, "batches", 100_000, "limit of 100000", func(n int) error { return reread(&Day{Batches: make([]Batch, n)}) })
	Limit(t, "a record's nesting", 128, "too deep", func(n int) error {
		_, _, err := CutItem([]byte(strings.Repeat("\x81", n) + "\x00"))
		return err
	})
}
