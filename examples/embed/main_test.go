package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// In a module of its own, the example can import nothing internal.
func TestFromAnotherModule(t *testing.T) {
	const module = "github.com/daybook-ledger/daybook"
	root, dir := Must(filepath.Abs("../.."))(t), t.TempDir()
	Write(t, filepath.Join(dir, "main.go"), ReadFile(t, "main.go"))
	for _, name := range []string{"go.mod", "go.sum"} { // for versions that the module cache has
		Write(t, filepath.Join(dir, name), ReadFile(t, root, name))
	}
	run := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), Program(t, "go"), args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, out)
		}
		return string(out)
	}
	run("mod", "edit", "-module=example.com/gateway", "-require="+module+"@v0.0.0", "-replace="+module+"="+root)
	out := run("run", ".", "site")
	if !strings.HasPrefix(out, "Accepted 1, rejected 1.\nRecomputed from 1 record: consistent, but not independently timestamped") {
		t.Errorf("it printed:\n%s", out)
	}
}
