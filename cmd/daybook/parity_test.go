package main

import (
	"bytes"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// manager makes every request.
const manager = "did:vm:human:manager"

func askAudit(date string) request {
	return request{[]string{"audit", date, "--actor", manager}, "/v1/audits", fmt.Sprintf(`{"date":%q}`, date), "/days/" + date + "/audit", ""}
}

func askExport(date, class, device string) request {
	r := request{
		[]string{"export", date, "--class", class, "--out", "OUT.zip", "--actor", manager},
		"/v1/exports", fmt.Sprintf(`{"from":%q,"through":%[1]q,"class":%q`, date, class), "/days/" + date + "/bundle", "class=" + class + "&devices=" + device,
	}
	if device != "" {
		r.command, r.body = append(r.command, "--device", device), r.body+`,"selection":{"devices":[`+device+`]}`
	}
	r.body += "}"
	return r
}

func askResync(device, reason string) request {
	return request{
		[]string{"device", "resync", device, "--reason", reason, "--by", manager},
		"/v1/devices/" + device + "/resync", fmt.Sprintf(`{"reason":%q}`, reason), "/devices/" + device + "/resync", "reason=" + url.QueryEscape(reason),
	}
}

func askProofBundle(document string) request {
	return request{
		[]string{"proofbundle", document, "--out", "OUT", "--actor", manager},
		"/v1/proofbundles", fmt.Sprintf(`{"doc_id":%q}`, document), "/document/proofbundle", "id=" + url.QueryEscape(document),
	}
}

func askPack(event scrolls.EventID, level string) request {
	return request{
		[]string{"media", "export", string(event), "--level", level, "--out", "OUT", "--actor", manager},
		"/v1/media/packs", fmt.Sprintf(`{"event_id":%q,"level":%q}`, event, level), "/media/pack", fmt.Sprintf("event=%s&level=%s", event, level),
	}
}

// paritySite has a stamped day, a closed one and an open one. Device 1 is well, 2 has jumped,
// and 3 is revoked.
func paritySite(t *testing.T) (dir, token string, photo scrolls.EventID) {
	one, two := sitetest.Credential(1, 1), sitetest.Credential(2, 1)
	s := sitetest.New(t, "north", one, two, sitetest.Credential(3, 1))
	s.Capture(sitetest.At(sitetest.Time("2026-05-01T09:00:00Z"), sitetest.Frames(one, 1)+sitetest.Frames(two, 1)))
	file := Must(scrolls.InspectMedia(bytes.NewReader(ReadFile(t, Vector("cpp", "media.png"))), "door.png"))(t)
	photo = Must(s.AddCaptures(t.Context(), []scrolls.MediaFile{file}, scrolls.MediaOptions{}))(t).Media[0].ID
	s.CloseAndStamp()
	s.Capture(sitetest.At(sitetest.Time("2026-05-02T09:00:00Z"), sitetest.Frames(one, 2)))
	Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t)
	s.Capture(sitetest.At(sitetest.Time("2026-05-03T09:00:00Z"), sitetest.Frames(one, 3)+sitetest.Frames(two, 5000)))
	OK(t, s.Revoke(scrolls.Cause{}, 3))
	Must(s.AddIdentity(scrolls.ActorAdded{DID: manager, Name: "Quality manager"}))(t)
	token = Must(s.Grant(scrolls.Token{Role: scrolls.AdminRole, DID: manager}, scrolls.Cause{}))(t).Secret
	OK(t, s.Close())
	return s.Dir, token, photo
}

// written returns a line for each receipt and continuity event.
func written(t *testing.T, dir string) (lines []string) {
	for _, scroll := range []string{"automation", "continuity"} {
		code, events, notes := runHere(t, dir, "scroll", "cat", scroll)
		Equal(t, notes, code, 0)
		lines = slices.AppendSeq(lines, strings.Lines(events))
	}
	return lines
}

// describeWritten returns the type of a receipt or event, and the members that do not depend on
// when or from where it was asked for.
func describeWritten(t *testing.T, line string) (kind, members string) {
	var event map[string]jsontext.Value
	OK(t, json.Unmarshal([]byte(line), &event))
	if receipt := event["receipt"]; receipt != nil {
		return describeWritten(t, string(receipt))
	}
	for _, name := range []string{"timestamp", "recorded_at", "commit", "session_id", "hash_key", "ip_hash", "user_agent_hash", "root_hash", "previous_hash", "report_hash", "download_id", "pack_hash"} {
		delete(event, name)
	}
	return strings.Trim(string(event["type"]), `"`), string(Must(json.Marshal(event, json.Deterministic(true)))(t))
}

type refusal struct {
	status int
	cause  string // in lower case
}

type expectation struct {
	request  request
	refusal  refusal
	warnings []string
	leaves   string // the type of its receipt or event
}

// try makes the request, and returns what it wrote.
func (e expectation) try(t *testing.T, dir string, ask func(request) reply) (receipts []string) {
	what, before := fmt.Sprintf("%.70s", strings.Join(e.request.command, " ")), written(t, dir)
	got := ask(e.request)
	if refused := e.refusal.cause != ""; got.done == refused || !strings.Contains(strings.ToLower(got.text), e.refusal.cause) {
		t.Errorf("%s: done is %v, and the refusal should be %q: %.2000q", what, got.done, e.refusal.cause, got.text)
	}
	if !got.done && got.status != 0 && got.status != e.refusal.status {
		t.Errorf("%s: status %d, want %d", what, got.status, e.refusal.status)
	}
	if !slices.Equal(got.warnings, e.warnings) {
		t.Errorf("%s: warnings %q, want %q", what, got.warnings, e.warnings)
	}
	var kinds []string
	for _, line := range written(t, dir) {
		if !slices.Contains(before, line) {
			kind, members := describeWritten(t, line)
			kinds, receipts = append(kinds, kind), append(receipts, members)
		}
	}
	Equal(t, what+": what it left", strings.Join(kinds, " "), e.leaves)
	return receipts
}

// Each front end gets the same requests in turn, on its own copy of one ledger.
func TestFrontEndsAgree(t *testing.T) {
	const (
		embedded = "only the embedded authority, which is not independent, has stamped "
		noStamp  = `there is no timestamp for 1 day; run "daybook anchor" and export again`
	)
	original, token, photo := paritySite(t)
	table := []expectation{
		{request: askAudit("2026-05-01"), leaves: "audit_report"},
		{request: askAudit("2026-05-03"), leaves: "audit_report"},
		{request: askAudit("2099-01-01"), refusal: refusal{http.StatusConflict, "2099-01-01 has not begun"}},

		{request: askExport("2026-05-01", "A", ""), warnings: []string{embedded + "1 day"}, leaves: "day_exported"},
		{request: askExport("2026-05-01", "B", "1"), warnings: []string{site.GuessWarning, embedded + "1 day"}, leaves: "day_exported"},
		{request: askExport("2026-05-01", "B", "9"), warnings: []string{site.GuessWarning, "no record matches what you chose", embedded + "1 day"}, leaves: "day_exported"},
		{request: askExport("2026-05-01", "C", ""), warnings: []string{site.GuessWarning, embedded + "1 day"}, leaves: "day_exported"},
		{request: askExport("2026-05-02", "A", ""), warnings: []string{noStamp}, leaves: "day_exported"},
		{request: askExport("2026-05-02", "C", ""), refusal: refusal{http.StatusConflict, "timestamp"}},
		{request: askExport("2026-05-03", "A", ""), refusal: refusal{http.StatusConflict, "closed"}},
		{request: askExport("2026-05-01", "A", "1"), refusal: refusal{http.StatusBadRequest, "class b"}},

		{request: askResync("2", "out of range"), leaves: "resynced"},
		{request: askResync("2", "out of range")},
		{request: askResync("2", "  out of range ")},
		{request: askResync("1", "to be safe"), leaves: "resynced", warnings: []string{
			"device 1 had no frame held, so its next may lie any distance ahead of counter 3, and would shut out those in between",
		}},
		{request: askResync("3", "back again"), refusal: refusal{http.StatusConflict, "device 3 is revoked"}},
		{request: askResync("9", "a slip"), refusal: refusal{http.StatusNotFound, "device 9 is not enrolled"}},
		{request: askResync("1", strings.Repeat("é", site.MaxReason+1)), refusal: refusal{http.StatusBadRequest, "give a reason of 1 to 1000 characters"}},
		{request: askResync("1", " "), refusal: refusal{http.StatusBadRequest, "give a reason of 1 to 1000 characters"}},

		{request: askProofBundle("day/2026-05-01"), warnings: []string{embedded + "the bundle"}, leaves: "document_download"},
		{request: askProofBundle("manual"), refusal: refusal{http.StatusNotFound, "there is no "}},

		{request: askPack(photo, "forensic"), leaves: "media_exported"},
		{request: askPack("6f1c1c1e-8a3b-4c57-9d41-2b7e0c5a9f10", "forensic"), refusal: refusal{http.StatusNotFound, "event"}},
		{request: askPack(photo, "secret"), refusal: refusal{http.StatusBadRequest, "shareable or forensic"}},
	}

	receipts := make(map[string][]string) // by front end
	for name, start := range frontEnds {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			OK(t, os.CopyFS(dir, os.DirFS(original)))
			ask := start(t, dir, token)
			for _, row := range table {
				receipts[name] = append(receipts[name], row.try(t, dir, ask)...)
			}
		})
	}
	for name, got := range receipts {
		want := receipts["command line"]
		Equal(t, "the receipts of "+name, len(got), len(want))
		for i := range got {
			Equal(t, "a receipt of "+name, got[i], want[i])
		}
	}
}
