package testenv

import (
	"os/exec"
	"testing"
)

// Python returns the path of an interpreter that can import a module. The
// system's comes first, since its packages are hidden from any other.
func Python(tb testing.TB, module string) string {
	tb.Helper()
	for _, name := range []string{"/usr/bin/python3", "python3"} {
		if cmd := exec.CommandContext(tb.Context(), name, "-c", "import "+module); cmd.Run() == nil {
			return cmd.Path
		}
	}
	unavailable(tb, "the Python module "+module+" is not installed")
	return ""
}
