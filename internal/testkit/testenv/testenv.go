// Package testenv gives tests what lies outside the module: other programs and
// other people's data. A test skips without them, except in CI, where a skip
// would hide a check.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of an installed program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		unavailable(tb, name+" is not installed")
	}
	return path
}

// Interop returns a path below $DAYBOOK_INTEROP, the folder of third-party
// files whose licences keep them out of this repository.
func Interop(tb testing.TB, elem ...string) string {
	tb.Helper()
	root := os.Getenv("DAYBOOK_INTEROP")
	if root == "" {
		unavailable(tb, "DAYBOOK_INTEROP is not set")
	}
	return filepath.Join(root, filepath.Join(elem...))
}

// InteropSeeds returns the files below $DAYBOOK_INTEROP that match a pattern, for a
// fuzz test that has other seeds too. Outside CI it gives none if that is not set.
func InteropSeeds(tb testing.TB, pattern ...string) []string {
	tb.Helper()
	if os.Getenv("DAYBOOK_INTEROP") == "" && !inCI() {
		return nil
	}
	paths := Must(filepath.Glob(Interop(tb, pattern...)))(tb)
	if len(paths) == 0 {
		tb.Fatalf("DAYBOOK_INTEROP has no %s", filepath.Join(pattern...))
	}
	return paths
}

// ReadFile returns the contents of a file that the test cannot do without.
func ReadFile(tb testing.TB, elem ...string) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(elem...))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func inCI() bool { return os.Getenv("CI") == "true" }

func unavailable(tb testing.TB, why string) {
	tb.Helper()
	if inCI() {
		tb.Fatal(why)
	}
	tb.Skip(why)
}
