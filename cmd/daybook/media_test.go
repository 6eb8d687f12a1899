package main

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// The words are those of sections 4.2.1 and 9.3 of the Content Provenance Profile.
var prohibitedTerm = regexp.MustCompile(`(?i)\b(verified|authentic|authenticated|true|truthful|certified|guaranteed|real|trustworthy)\b`)

// runWorded runs a program, and fails the test if it shows a person a prohibited term.
func runWorded(t *testing.T, p *cli.Program, args ...string) (code int, output string) {
	t.Helper()
	var out strings.Builder
	code = p.Run(t.Context(), args, strings.NewReader(""), &out, &out)
	if term := prohibitedTerm.FindString(out.String()); term != "" {
		t.Errorf("%q says %q:\n%s", args, term, &out)
	}
	return code, out.String()
}

func requireWorded(ts *testscript.TestScript, negated bool, args []string) {
	requireExit(ts, negated, args)
	if term := prohibitedTerm.FindString(ts.ReadFile("stdout") + ts.ReadFile("stderr")); term != "" {
		ts.Fatalf("the output says %q", term)
	}
}

func TestPackVectors(t *testing.T) {
	expected := ReadJSON[map[string]string](t, Vector("cpp", "expected.json"))
	Equal(t, "packs with a result", len(expected), len(Must(filepath.Glob(Vector("cpp", "*.json")))(t))-1)
	for name, want := range expected {
		wantCode := 1
		if want == "VALID" || want == "VALID_WARNING" {
			wantCode = 0
		}
		args := []string{Vector("cpp", name), "--tsa-root", Vector("cpp", "tsa-root.pem"), "--media", Vector("cpp", "media.png")}
		code, text := runWorded(t, program(), append([]string{"verify"}, args...)...)
		Equal(t, name, code == wantCode && strings.Contains(text, "\nResult: "+want+"\n"), true)

		var out, warnings strings.Builder
		Equal(t, name+": exit code", cli.VerifyProgram().Run(t.Context(), append(args, "--json"), nil, &out, &warnings), wantCode)
		var report struct {
			Result   string `json:"result"`
			Channels map[string]struct {
				Status string `json:"status"`
			} `json:"channels"`
		}
		OK(t, json.Unmarshal([]byte(out.String()), &report))
		Equal(t, name+": result", report.Result, want)
		Equal(t, name+": a VALID pack's channel", want != "VALID" || report.Channels["tsa"].Status == "verified", true)
	}
}

func TestVeraSnapNeedsLegacy(t *testing.T) {
	for _, form := range []string{"internal", "shareable"} {
		args := []string{"verify", Interop(t, "verasnap", form+".json"), "--media", Interop(t, "verasnap", form+".jpg")}
		code, text := runWorded(t, program(), args...)
		Equal(t, form, code == 1 && strings.Contains(text, "Result: INVALID") && strings.Contains(text, "--legacy"), true)
		code, text = runWorded(t, program(), append(args, "--legacy")...)
		Equal(t, form+" with --legacy", code == 0 && strings.Contains(text, "deprecated") && strings.Contains(text, "does not meet the profile"), true)
		code, text = runWorded(t, program(), append(args, "--legacy", "--strict")...)
		Equal(t, form+" with --strict", code == 1 && strings.Contains(text, "without --strict"), true)
	}
}

func TestMediaHelpIsWorded(t *testing.T) {
	for _, path := range []string{"media", "verify", "anchor", "key media", "key rotate"} {
		runWorded(t, program(), append(strings.Fields(path), "--help")...)
	}
	for _, command := range mediaCommand().Commands {
		runWorded(t, program(), "media", command.Name, "--help")
	}
	runWorded(t, cli.VerifyProgram(), "--help")
}
