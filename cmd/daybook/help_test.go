package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var (
	// An invocation runs from a program's name to the end of its part of a shell's line.
	invocation = regexp.MustCompile(`(?:^|[|(]|\$) *(daybook(?:-verify)?(?: +(?:"[^"]*"|'[^']*'|[^\s|&>)#\\"'])+)+)`)
	// A formatName only looks like an invocation.
	formatName = regexp.MustCompile(`^daybook (eventlog|.* v\d+$)`)
	shellWord  = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
)

// invocations returns the words of each use of our programs in a line for a shell.
func invocations(line string) (all [][]string) {
	for _, match := range invocation.FindAllStringSubmatch(line, -1) {
		all = append(all, shellWord.FindAllString(match[1], -1))
	}
	return all
}

// parses returns the parser's complaint about an invocation, or "". It runs nothing.
// One that is not whole may stop short, as the name of a command in a sentence does.
func parses(t *testing.T, words []string, whole bool) string {
	p := programs()[strings.Count(words[0], "-")]
	p.Walk(func(_ string, command *cli.Command, _ []ucli.Flag) {
		if command.Run != nil || !whole {
			command.Run = func(*cli.Context) error { return nil }
		}
		if !whole {
			command.MinArgs = 0
		}
	})
	var complaint strings.Builder
	p.Run(t.Context(), words[1:], nil, new(strings.Builder), &complaint)
	if !whole && strings.Contains(complaint.String(), "needs a value") {
		return ""
	}
	return complaint.String()
}

func TestParsesFindsMistakes(t *testing.T) {
	for line, want := range map[string]string{
		`daybook emit "a b.csv" | daybook ingest --captur`: "no flag --captur",
		"daybook device enrol 101":                         `no command "enrol"`,
		"site$ daybook audit # of today":                   "DATE is missing",
		`eval "$(daybook-verify a b)"`:                     "one too many",
	} {
		var complaints strings.Builder
		for _, words := range invocations(line) {
			complaints.WriteString(parses(t, words, true))
		}
		Equal(t, line, strings.Contains(complaints.String(), want) && strings.Count(complaints.String(), "\n") == 1, true)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, p := range programs() {
		p.Walk(func(name string, command *cli.Command, _ []ucli.Flag) {
			var help strings.Builder
			Equal(t, name+": exit code", p.Run(t.Context(), append(strings.Fields(name)[1:], "--help"), nil, &help, &help), 0)
			if !slices.ContainsFunc(command.Examples, func(example string) bool { return strings.Contains(example, name+" ") || example == name }) {
				t.Errorf("%s has no example of itself", name)
			}
			for _, example := range command.Examples {
				Equal(t, example+": shown, and uses a program", strings.Contains(help.String(), example) && len(invocations(example)) > 0, true)
				for _, words := range invocations(example) {
					Equal(t, example, parses(t, words, true), "")
				}
			}
		})
	}
}

// A next step that names a command is of no use once that is renamed.
func TestMessagesNameRealCommands(t *testing.T) {
	quoted := regexp.MustCompile(`(?:\\?"|[Rr]un(?: later)?: )(daybook(?: (?:--)?[a-z][a-z0-9-]*)+)(?:\\?"|` + "`| [-A-Z%])")
	found := 0
	for _, pattern := range []string{"*.go", "../../*/*.go", "../../internal/*/*/*.go"} {
		for _, path := range Must(filepath.Glob(pattern))(t) {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			for _, match := range quoted.FindAllStringSubmatch(string(Must(os.ReadFile(path))(t)), -1) {
				if found++; parses(t, strings.Fields(match[1]), false) != "" && !formatName.MatchString(match[1]) {
					t.Errorf("%s names %q, which does not parse", path, match[1])
				}
			}
		}
	}
	Equal(t, "messages were found", found > 50, true)
}
