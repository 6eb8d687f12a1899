// Package conformance_test keeps docs/conformance.md from citing what is gone.
package conformance_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var (
	declared  = regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
	citedTest = regexp.MustCompile(`\b(?:\w+\.)?(?:Test|Fuzz)[A-Z]\w*`)
	citedFile = regexp.MustCompile(`\btestvectors/[\w./-]*\w|\b[\w-]+\.txtar`)
)

// A test is cited as NAME or FOLDER.NAME, a vector by its path, and a transcript by its name.
func TestThePageCitesOnlyWhatExists(t *testing.T) {
	module, exists := os.DirFS("../../.."), make(map[string]bool)
	OK(t, fs.WalkDir(module, ".", func(name string, entry fs.DirEntry, err error) error {
		switch exists[name] = true; {
		case err != nil:
			return err
		case name == ".git" && entry.IsDir():
			return fs.SkipDir
		case strings.HasSuffix(name, ".txtar"):
			exists[entry.Name()] = true
		case strings.HasSuffix(name, "_test.go"):
			for _, match := range declared.FindAllStringSubmatch(string(Must(fs.ReadFile(module, name))(t)), -1) {
				exists[match[1]], exists[path.Base(path.Dir(name))+"."+match[1]] = true, true
			}
		}
		return nil
	}))

	page := string(Must(fs.ReadFile(module, "docs/conformance.md"))(t))
	for _, pattern := range []*regexp.Regexp{citedTest, citedFile} {
		cited := pattern.FindAllString(page, -1)
		if len(cited) == 0 {
			t.Errorf("nothing on the page matches %s", pattern)
		}
		for _, name := range cited {
			if !exists[name] {
				t.Errorf("docs/conformance.md cites %s, which does not exist", name)
			}
		}
	}
}
