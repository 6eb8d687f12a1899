package main

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var (
	codeBlock = regexp.MustCompile(`(?m)(?:^ {4,}\S.*\n)+`)
	codeSpan  = regexp.MustCompile("`(daybook(?:-verify)? [a-z-][^`\n]*)`")
)

// blocks returns the lines of a page's indented blocks: those that use our programs,
// and the others.
func blocks(page string) (commands, others []string) {
	for _, block := range codeBlock.FindAllString(page, -1) {
		var lines []string
		for line := range strings.Lines(block) {
			lines = append(lines, strings.TrimSpace(line))
		}
		if slices.ContainsFunc(lines, func(line string) bool { return len(invocations(line)) > 0 }) {
			commands = append(commands, lines...)
		} else {
			others = append(others, lines...)
		}
	}
	return commands, others
}

func TestManualNamesRealCommands(t *testing.T) {
	for _, path := range append(Must(filepath.Glob("../../docs/*.md"))(t), "../../README.md") {
		page := string(ReadFile(t, path))
		check := func(line string, whole bool) {
			for _, words := range invocations(line) {
				if complaint := parses(t, words, whole); complaint != "" {
					t.Errorf("%s shows %q: %s", path, line, complaint)
				}
			}
		}
		commands, _ := blocks(page)
		for _, line := range commands {
			check(line, true)
		}
		for _, span := range codeSpan.FindAllStringSubmatch(page, -1) {
			if !formatName.MatchString(span[1]) {
				check(span[1], false)
			}
		}
	}
}

var (
	webAddress  = regexp.MustCompile(`://\S*`)
	outsidePath = regexp.MustCompile(`(^|[ =>])(~|/\w)`)
	exitsOne    = regexp.MustCompile(`^(.*?)\s+#.*\bexits 1\b`)
)

// runnable refuses a line that would leave loopback or the test's folder, or never end.
func runnable(line string) bool {
	line, _, _ = strings.Cut(line, " #")
	words := strings.Fields(line)
	has := func(word string) bool { return slices.Contains(words, word) }
	return !has("serve") && !has("--serve") && !has("go") && (!has("init") || has("--local") || has("witness")) &&
		!outsidePath.MatchString(line) &&
		!slices.ContainsFunc(webAddress.FindAllString(line, -1), func(address string) bool { return !strings.HasPrefix(address, "://127.0.0.1:") })
}

// follow is the transcripts' command
//
//	follow [-shown] PAGE [OLD NEW]...
//
// It runs a page's commands in one shell, as a reader would, with each OLD replaced.
// Each must succeed, unless its comment says that it "exits 1". With -shown, the
// page's other blocks must be among what was printed.
func follow(ts *testscript.TestScript, _ bool, args []string) {
	shown := args[0] == "-shown"
	if shown {
		args = args[1:]
	}
	commands, others := blocks(ts.ReadFile(Vector("..", args[0])))
	script, replacer := []string{"set -ex -o pipefail"}, strings.NewReplacer(args[1:]...)
	for _, line := range commands {
		line = replacer.Replace(line)
		if match := exitsOne.FindStringSubmatch(line); match != nil {
			line = "code=0; " + match[1] + " || code=$?; test $code = 1"
		}
		if runnable(line) {
			script = append(script, line)
		} else {
			ts.Logf("not run: %s", line)
		}
	}
	if len(script) == 1 {
		ts.Fatalf("%s has no command to run", args[0])
	}
	ts.Check(ts.Exec("bash", "-c", strings.Join(script, "\n")))
	for _, line := range others {
		if shown && !strings.Contains(ts.ReadFile("stdout"), line) {
			ts.Fatalf("nothing printed %q", line)
		}
	}
}

func TestOnlyLoopbackIsRun(t *testing.T) {
	for line, want := range map[string]bool{
		"daybook init --site a --local":              true,
		"daybook anchor --tsa http://127.0.0.1:80/":  true,
		"daybook init --site a # or --local":         false,
		"daybook anchor --tsa https://tsa.example/":  false,
		"export DAYBOOK_DIR=/var/lib/daybook":        false,
		"daybook backup /mnt/usb/a.backup":           false,
		"daybook serve      # http://127.0.0.1:8737": false,
	} {
		Equal(t, line, runnable(line), want)
	}
}
