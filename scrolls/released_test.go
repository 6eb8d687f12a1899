package scrolls

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A new type of event needs a new ledger in testvectors/released, beside the old.
func TestReleasedLedgersHaveEveryEvent(t *testing.T) {
	seen := make(map[string]bool)
	for _, dir := range Must(filepath.Glob(Vector("released", "*", "ledger")))(t) {
		work := t.TempDir()
		OK(t, os.CopyFS(work, os.DirFS(dir)))
		l := Must(Open(work, Options{}))(t)
		for _, scroll := range All() {
			for event, err := range l.Events(scroll, l.Whole(scroll)) {
				OK(t, err)
				seen[event.Type()] = true
			}
		}
		OK(t, l.Close())
	}
	Equal(t, "types of event", slices.Sorted(maps.Keys(seen)), slices.Sorted(maps.Keys(bodyTypes)))
}
