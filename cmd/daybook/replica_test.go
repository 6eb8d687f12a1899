package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/natstest"
	"github.com/daybook-ledger/daybook/internal/site"
	. "github.com/daybook-ledger/daybook/internal/testenv"
)

// TestOntoAStreamAndOff moves the ledger of the shared vectors about, with no server.
func TestOntoAStreamAndOff(t *testing.T) {
	t.Parallel()
	cluster, root := natstest.New(t, ""), t.TempDir()
	url, path := cluster.URL(0), func(elem ...string) string { return filepath.Join(append([]string{root}, elem...)...) }
	// on runs a command on a node, and requires its exit code and some of its words.
	on := func(node string, code int, want string, args ...string) string {
		t.Helper()
		out := daybook(t, code, append(args, "--dir", path(node))...)
		if !strings.Contains(out, want) {
			t.Fatalf("%v on %s does not say %q:\n%s", args, node, want, out)
		}
		return out
	}
	on("a", 0, "", "init", "--site", "an-001", "--local")
	on("a", 0, "", "device", "import", Vector("telemetry", "devices.csv"))
	on("a", 0, "", "backup", path("early.backup"))
	on("a", 2, "no NATS cluster is named", "replica", "attach")
	on("a", 2, "nats://", "replica", "attach", "--nats", "localhost:4222")
	on("b", 1, "no such stream", "replica", "join", "--site", "an-001", "--nats", url)
	on("b", 2, "no ledger", "status")

	const remark = "# Ask Facilities before changing this.\r\n"
	Write(t, path("a", site.SettingsFile), append([]byte("\ufeff"+remark), ReadFile(t, path("a", site.SettingsFile))...))
	on("a", 0, "is on its stream", "replica", "attach", "--nats", url)
	Equal(t, "the settings keep their remark", strings.Contains(string(ReadFile(t, path("a", site.SettingsFile))), remark), true)
	on("a", 0, "", "ingest", "--capture", Vector("telemetry", "capture.log"))
	on("a", 0, "", "close")
	days := on("a", 0, "", "days", "--json")
	for _, day := range Must(filepath.Glob(Vector("telemetry", "day", "*.cbor")))(t) {
		digest := fmt.Sprintf("%x", sha256.Sum256(ReadFile(t, day)))
		Equal(t, "the vector's artifact "+day, strings.Contains(days, digest), true)
	}

	on("b", 0, "not take over", "replica", "join", "--site", "an-001")
	on("c", 1, "backup is of the site an-001", "replica", "join", "--site", "south", "--from", path("early.backup"), "--nats", url)
	on("c", 0, "", "replica", "join", "--from", path("early.backup"), "--nats", url)
	on("c", 1, "holds a ledger already", "replica", "join", "--site", "an-001")
	on("c", 1, "not a keyring", "replica", "keys", path("a", site.SettingsFile))
	on("c", 0, `"complete": true`, "replica", "keys", path("a", "keyring"), "--json")
	on("b", 0, "lacks", "replica", "status")
	for _, node := range []string{"b", "c"} {
		Equal(t, "the days on "+node, on(node, 0, "", "days", "--json"), days)
		on(node, 0, "OK", "replica", "check")
	}
	// With no server, each command takes its turn as the writer.
	on("c", 0, `"accepted": 0`, "ingest", "--capture", Vector("telemetry", "capture.log"), "--json")

	// A ledger that has lost its stream's address must not fork.
	sound := ReadFile(t, path("a", site.SettingsFile))
	for settings, want := range map[string]string{"": "no NATS cluster is named", "[nats": "line 1", "[nats]\nurl = 'nats://" + FreeAddress(t) + "'": "connecting to"} {
		Write(t, path("a", site.SettingsFile), []byte(settings))
		on("a", 0, "may lack the latest commits", "status")
		on("a", 1, want, "guardian", "--no-anchor")
	}
	OK(t, os.Remove(path("a", site.SettingsFile)))
	on("a", 1, "the ledger is replicated", "serve", "--listen", "127.0.0.1:0")
	Write(t, path("a", site.SettingsFile), sound)

	on("a", 0, "", "backup", path("late.backup"), "--with-keys")
	on("restored", 0, "New frames are held", "restore", path("late.backup"))
	on("restored", 2, "no NATS cluster is named", "replica", "status")
	on("a", 0, "", "guardian")
	on("restored", 1, "differs", "replica", "attach", "--nats", url)

	on("a", 0, "stands alone", "replica", "detach")
	on("c", 1, "left the stream", "guardian")
	for i := range cluster.Addresses {
		cluster.Kill(i)
	}
	on("a", 0, "", "guardian")
	on("c", 1, "connecting to", "replica", "detach")
	on("c", 0, "New frames are held", "replica", "detach", "--abandon", "--reason", "the cluster is lost")
	on("c", 0, "the cluster is lost", "scroll", "cat", "continuity")
	on("c", 0, "OK", "check")
}
