package main

import (
	stdjson "encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A released is what a release stored, as testvectors/README.md describes it.
type released struct {
	Checked scrolls.Checked `json:"checked"`
	// Evidence gives each file in evidence/ the command that makes it again, if one can.
	Evidence map[string][]string `json:"evidence"`
	Stream   jsontext.Value      `json:"stream"` // its configuration
	Messages []storedMessage     `json:"messages"`
}

type storedMessage struct {
	Subject string `json:"subject"`
	Label   string `json:"label"`
	Data    []byte `json:"data"`
}

func eachRelease(t *testing.T, test func(t *testing.T, dir string, r released)) {
	t.Parallel()
	dirs := Must(filepath.Glob(Vector("released", "*")))(t)
	Equal(t, "there is a release", len(dirs) > 0, true)
	for _, dir := range dirs {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			work := t.TempDir()
			OK(t, os.CopyFS(work, os.DirFS(dir)))
			test(t, work, ReadJSON[released](t, filepath.Join(work, "expected.json")))
		})
	}
}

func checkLedger(t *testing.T, dir string) (checked scrolls.Checked) {
	t.Helper()
	OK(t, json.Unmarshal([]byte(daybook(t, 0, "check", "--json", "--dir", dir)), &checked))
	return checked
}

// makeEvidence works on a copy, since a pack names the time of the latest commit.
func makeEvidence(t *testing.T, ledger string, command []string, out string) {
	copied := t.TempDir()
	OK(t, os.CopyFS(copied, os.DirFS(ledger)))
	daybook(t, 0, append(command, "--out", out, "--dir", copied)...)
}

func trustIn(dir string) []string {
	return []string{
		"--tsa-root", filepath.Join(dir, "trust", "tsa-root.pem"), "--key", filepath.Join(dir, "trust", "keys.pem"),
		"--bitcoin-headers", filepath.Join(dir, "trust", "headers.txt"), "--bitcoin-network", "regtest",
	}
}

func TestReleasedLedgerGivesTheSameBytes(t *testing.T) {
	eachRelease(t, func(t *testing.T, dir string, r released) {
		ledger := filepath.Join(dir, "ledger")
		Equal(t, "the ledger", checkLedger(t, ledger), r.Checked)
		daybook(t, 0, "rebuild", "--dir", ledger)
		for name, command := range r.Evidence {
			if out := filepath.Join(dir, name); len(command) > 0 {
				makeEvidence(t, ledger, command, out)
				Equal(t, name+" is the same", string(ReadFile(t, out)) == string(ReadFile(t, dir, "evidence", name)), true)
			}
		}
	})
}

func TestReleasedEvidenceVerifies(t *testing.T) {
	eachRelease(t, func(t *testing.T, dir string, r released) {
		for name := range r.Evidence {
			args := append([]string{"verify", "--json", filepath.Join(dir, "evidence", name)}, trustIn(dir)...)
			if !strings.HasPrefix(name, "pack") {
				args = append(args, "--witness-policy", filepath.Join(dir, "trust", "witnesses.txt"), "--require", "ots")
			}
			if strings.HasPrefix(name, "class") { // a day bundle bears no signature of the site's
				args = append(args[:5], args[7:]...)
			}
			var report struct {
				Overall verifier.Overall `json:"overall"`
			}
			OK(t, json.Unmarshal([]byte(daybook(t, 0, args...)), &report))
			Equal(t, name, report.Overall, verifier.Success)
		}
	})
}

func TestReleasedLedgerGoesOn(t *testing.T) {
	eachRelease(t, func(t *testing.T, dir string, r released) {
		on := func(args ...string) string {
			return daybook(t, 0, append(args, "--dir", filepath.Join(dir, "ledger"))...)
		}
		var tally scrolls.Tally
		OK(t, json.Unmarshal([]byte(on("ingest", "--capture", "--json", filepath.Join(dir, "next.log"))), &tally))
		Equal(t, "a new frame and a replay", tally, scrolls.Tally{Accepted: 1, Rejected: 1, Reasons: map[scrolls.Reason]uint64{scrolls.ReplayDuplicate: 1}})
		if uplinks := filepath.Join(dir, "uplinks.ndjson"); !strings.HasSuffix(t.Name(), "format-1") {
			Equal(t, "its uplinks are known", strings.Contains(on("import", uplinks), "Accepted 0 readings, with 4 duplicates"), true)
		}
		on("import", Vector("lorawan", "tts.ndjson"))
		on("close")
		on("media", "add", Vector("cpp", "media.png"))
		on("receipt", "add", "--doc", "deed", "--type", "document_review", "--actor", string(scrolls.Operator))
		on("proofbundle", "deed", "--actor", string(scrolls.Operator), "--out", filepath.Join(dir, "next.json"))
		daybook(t, 0, "verify", filepath.Join(dir, "next.json"), "--key", filepath.Join(dir, "trust", "keys.pem"))
		after := checkLedger(t, filepath.Join(dir, "ledger"))
		Equal(t, "records and days", [2]int{int(after.Records), after.Days}, [2]int{int(r.Checked.Records) + 1 + 222, r.Checked.Days + 1})
	})
}

func TestReleasedBackupStreamAndWitnessOpen(t *testing.T) {
	eachRelease(t, func(t *testing.T, dir string, r released) {
		restored := filepath.Join(dir, "restored")
		daybook(t, 0, "restore", filepath.Join(dir, "ledger.backup"), "--dir", restored)
		Equal(t, "the restore names the last commit", strings.Contains(daybook(t, 0, "scroll", "cat", "continuity", "--dir", restored), r.Checked.Hash.String()), true)

		Equal(t, "the witness knows the log", strings.Contains(daybook(t, 0, "witness", "status", "--dir", dir), "daybook/north/"), true)

		cluster, joined := natstest.New(t, ""), filepath.Join(dir, "joined")
		js := cluster.JetStream(t)
		var config jetstream.StreamConfig
		OK(t, stdjson.Unmarshal(r.Stream, &config))
		Must(js.CreateStream(t.Context(), config))(t)
		for _, m := range r.Messages {
			Must(js.PublishMsg(t.Context(), &nats.Msg{Subject: m.Subject, Header: nats.Header{"Daybook": {m.Label}}, Data: m.Data}))(t)
		}
		daybook(t, 0, "replica", "join", "--site", "north", "--nats", cluster.URL(0), "--dir", joined)
		daybook(t, 0, "replica", "keys", filepath.Join(dir, "ledger", "keyring"), "--dir", joined)
		Equal(t, "the ledger from the stream", checkLedger(t, joined), r.Checked)
	})
}
