package testenv

import (
	"cmp"
	"testing"
)

// An outcome is a test that only notes how it would have ended.
type outcome struct {
	testing.TB
	first string
}

func (o *outcome) Skip(...any)           { o.first = cmp.Or(o.first, "skipped") }
func (o *outcome) Fatal(...any)          { o.first = cmp.Or(o.first, "failed") }
func (o *outcome) Fatalf(string, ...any) { o.Fatal() }

func TestWhatIsMissingFailsInCI(t *testing.T) {
	t.Setenv("DAYBOOK_INTEROP", "")
	t.Setenv("PATH", "")
	for ci, want := range map[string][]string{"true": {"failed", "failed", "failed"}, "": {"skipped", "skipped", ""}} {
		t.Setenv("CI", ci)
		program, interop, seeds := &outcome{TB: t}, &outcome{TB: t}, &outcome{TB: t}
		Program(program, "go")
		Interop(interop)
		InteropSeeds(seeds, "*.json")
		Equal(t, "with CI="+ci, []string{program.first, interop.first, seeds.first}, want)
	}
}
