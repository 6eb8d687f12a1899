package scrolls_test

import (
	"bytes"
	"encoding/hex"
	"path/filepath"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

type outcome struct {
	Frame  scrolls.Digest `json:"frame_sha256"`
	Record string         `json:"record"`
	Stage  scrolls.Stage  `json:"stage"`
	Reason scrolls.Reason `json:"reason"`
}

func TestTelemetryVectors(t *testing.T) {
	dir := Vector("telemetry")
	var want []outcome
	for line := range bytes.Lines(ReadFile(t, dir, "outcomes.ndjson")) {
		want = append(want, outcome{})
		OK(t, json.Unmarshal(line, &want[len(want)-1]))
	}
	capture := ReadFile(t, dir, "capture.log")
	// A restart between any two lines must change nothing.
	for _, pieces := range [][][]byte{{capture}, bytes.SplitAfter(capture, []byte("\n"))} {
		s := sitetest.New(t, "an-001", sitetest.Devices(t, filepath.Join(dir, "devices.csv"))...)
		for _, piece := range pieces {
			s.Capture(string(piece))
			s.Reopen()
		}
		stored := storedOutcomes(t, s.Ledger)
		Equal(t, "outcomes", len(stored), len(want))
		for i, w := range want {
			Equal(t, "line "+string(bytes.Split(capture, []byte("\n"))[i]), stored[w.Frame], w)
		}
		s.CloseAndStamp()
		for _, day := range sitetest.CheckExpected(t, s, filepath.Join(dir, "expected.json")) {
			var artifact bytes.Buffer
			OK(t, projections.WriteArtifact(t.Context(), &artifact, s.Ledger, day))
			Equal(t, "artifact", artifact.Bytes(), ReadFile(t, dir, "day", day.String()+".cbor"))
		}
	}
}

func storedOutcomes(t *testing.T, l *scrolls.Ledger) map[scrolls.Digest]outcome {
	stored := make(map[scrolls.Digest]outcome)
	for _, day := range Must(l.Days())(t) {
		OK(t, l.EachAccepted(t.Context(), day.Date, day.Acceptances, func(a scrolls.Acceptance) error {
			stored[a.Frame] = outcome{Frame: a.Frame, Record: hex.EncodeToString(a.Encoded)}
			return nil
		}))
		OK(t, l.EachRejected(t.Context(), day.Date, day.Rejections, func(_ scrolls.Event, r *scrolls.Rejection) error {
			if stored[r.Frame] = (outcome{Frame: r.Frame, Stage: r.Stage, Reason: r.Reason}); r.Detail == "" {
				t.Errorf("%+v has no detail", r)
			}
			return nil
		}))
	}
	return stored
}

func TestFieldSites(t *testing.T) {
	for name, days := range map[string]int{"saint-eynard": 54, "tour-perret": 268} {
		t.Run(name, func(t *testing.T) {
			s := sitetest.FromField(t, name)
			Equal(t, "days", len(sitetest.CheckExpected(t, s, Interop(t, "field", name, "expected.json"))), days)
			before := Must(s.Tally())(t).Accepted
			for _, capture := range Must(filepath.Glob(Interop(t, "field", name, "capture-*.log")))(t) {
				s.Capture(string(ReadFile(t, capture)))
			}
			Equal(t, "accepted after a second ingest", Must(s.Check(t.Context(), nil))(t).Records, before)
			Equal(t, "stuck", len(Must(s.Status())(t).Stuck), 0)
		})
	}
}
