// Package promise lets a test hold an interface to its record in the api folder.
// A record is a sorted set of lines, each of which states one promise.
package promise

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// recordSwitch is the environment variable that lets Check add lines.
const recordSwitch = "DAYBOOK_RECORD"

// Check fails the test unless lines, in any order, are those of the record with
// the given file name. With DAYBOOK_RECORD=1 it first adds the new ones. It never
// removes a line, so a removal or a change fails all the same.
func Check(tb testing.TB, name string, lines []string) {
	tb.Helper()
	if err := compare(testenv.Vector("..", "api", name), lines, os.Getenv(recordSwitch) == "1"); err != nil {
		tb.Error(err)
	}
}

func compare(path string, lines []string, record bool) error {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	recorded := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	broken, added := without(recorded, lines), without(lines, recorded)
	var problems []error
	complain := func(what string, lines []string) {
		if len(lines) > 0 {
			problems = append(problems, fmt.Errorf("api/%s %s:\n\t%s", filepath.Base(path), what, strings.Join(lines, "\n\t")))
		}
	}
	complain("promises what is gone or changed; put it back", broken)
	if record && len(added) > 0 {
		all := slices.Sorted(slices.Values(slices.Concat(recorded, added)))
		problems = append(problems, os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o666))
	} else {
		complain("lacks these; to promise them, run the test with "+recordSwitch+"=1", added)
	}
	return errors.Join(problems...)
}

// without returns the lines that are not among others, sorted and each once.
func without(lines, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(lines))), func(line string) bool {
		_, found := slices.BinarySearch(others, line)
		return found
	})
}
