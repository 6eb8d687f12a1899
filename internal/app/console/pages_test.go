package console

import (
	"bytes"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestStandings(t *testing.T) {
	own := &projections.Timestamp{Trusted: true}
	for i, c := range []struct {
		projections.Anchors
		want badge
	}{
		{projections.Anchors{}, unanchored},
		{projections.Anchors{TSA: own}, ownOnly},
		{projections.Anchors{TSA: own, OTS: &projections.OTSProof{}}, pending},
		{projections.Anchors{Peers: &projections.Cosignatures{}}, pending},
		{projections.Anchors{TSA: own, OTS: &projections.OTSProof{Heights: []uint64{1}}}, claimed},
		{projections.Anchors{TSA: &projections.Timestamp{Independent: true}}, claimed},
		{projections.Anchors{TSA: &projections.Timestamp{Independent: true, Trusted: true}}, independent},
		{projections.Anchors{Peers: &projections.Cosignatures{Quorum: true}}, independent},
	} {
		Equal(t, fmt.Sprint("case ", i), badgeOf(c.Anchors), c.want)
	}
}

func TestCalendarSaysWhatNeedsAttention(t *testing.T) {
	f := newFixture(t)
	Must(f.CloseThrough(t.Context(), site.CloseRequest{Through: new(sitetest.Date("2026-05-31"))}))(t)
	f.Live(sitetest.Frames(sitetest.Credential(1, 1), 6))
	_, admin := f.token(scrolls.AdminRole)
	_, limited := f.token(scrolls.AuditorRole, vtl.ClassC)
	f.pass(100 * time.Hour)
	c := f.stranger()
	c.signIn(admin, "")
	c.get("/").says("June 2026", "The clock is in doubt", "1 device stuck", "1 day not anchored", "1 day ended but not closed", "1 day not independently timestamped")
	c.get("/?month=2026-05").says(`href="/days/2026-05-30"`, `"state">Not independent`, `"state">Not anchored`, "Jun 2026 ›")
	c.get("/?month=May").is(http.StatusBadRequest)
	c.post("/days/2026-05-31/bundle", url.Values{"class": {"C"}}).is(http.StatusConflict).says("daybook anchor")
	c.signIn(limited, "")
	c.get("/").says("1 day not anchored").lacks("stuck", "/devices", "Documents")
}

func TestAnEmptyLedgerHasPages(t *testing.T) {
	c := serve(t, sitetest.New(t, "an-001")).as(scrolls.AdminRole)
	for _, path := range []string{"/", "/days/2026-06-01", "/devices?page=9", "/documents?page=-1"} {
		c.get(path).is(http.StatusOK)
	}
	for _, path := range []string{"/days/2026-06-02", "/days/soon", "/document?id=none", "/docs/proofbundle/none", "/nowhere"} {
		c.get(path).is(http.StatusNotFound)
	}
	c.post("/days/2026-06-01/bundle", url.Values{"class": {"A"}}).is(http.StatusConflict).says("not closed")
}

func TestDayShowsWhatTheClassesAllow(t *testing.T) {
	f := newFixture(t)
	path := "/days/" + closedDay
	f.as(scrolls.AuditorRole).get(path).
		says(reading, "2 missing: 2 to 3", "replay_duplicate", "not independent", string(f.download), `value="A"`, `value="B"`, `value="C"`, "Choose records", `\u202e`).
		lacks("\u202e")
	b := f.as(scrolls.AuditorRole, vtl.ClassB)
	b.get(path).says("2 missing: 2 to 3", `value="B"`).lacks(reading, "level", `value="A"`, `value="C"`, "Choose records")
	c := f.as(scrolls.AuditorRole, vtl.ClassC)
	c.get(path).says("Not independent", `value="C"`).lacks("Device 1", "replay_duplicate", string(f.download), `value="A"`, `value="B"`, "ProofBundle")

	f.unchanged()
	c.post(path+"/bundle", url.Values{"class": {"a"}}).is(http.StatusForbidden)
	b.post(path+"/bundle", url.Values{"class": {"B"}, "devices": {"1"}}).is(http.StatusForbidden)
	b.post(path+"/bundle", url.Values{"class": {"B"}, "from": {"00:00"}}).is(http.StatusForbidden)
	b.post(path+"/bundle", url.Values{"class": {"B"}, "until": {"noon"}}).is(http.StatusBadRequest)
	b.post(path+"/bundle", url.Values{"class": {"B"}, "reason": {strings.Repeat("x", maxFormSize)}}).is(http.StatusBadRequest)
}

func TestEachDownloadLeavesAReceipt(t *testing.T) {
	f := newFixture(t)
	c := f.as(scrolls.AuditorRole)
	day := "day/" + closedDay
	for _, d := range []struct {
		path, document, receipt, name string
		form                          url.Values
	}{
		{"/days/" + closedDay + "/bundle", day, `"disclosed":4`, "an-001-2026-05-30-class-A.zip", url.Values{"class": {"A"}}},
		{"/days/" + closedDay + "/bundle", day, `"disclosed":1`, "class-B.zip", url.Values{"class": {"B"}, "devices": {"1, 9"}, "from": {"12:05"}}},
		{"/days/" + closedDay + "/audit", day, "audit_report", "audit.html", nil},
		{"/document/proofbundle", day, "document_download", ".json", url.Values{"id": {day}}},
		{"/document/file", hostile, "document_download", "onerror_window.pwned_1__.html", url.Values{"id": {hostile}}},
	} {
		before := len(Must(f.Receipts(t.Context(), d.document))(t))
		kind, params, err := mime.ParseMediaType(c.post(d.path, d.form).is(http.StatusOK).Header().Get("Content-Disposition"))
		OK(t, err)
		if name := params["filename"]; kind != "attachment" || !strings.HasSuffix(name, d.name) || strings.ContainsAny(name, `/<>"`) {
			t.Errorf("%s gives the %s %q", d.path, kind, name)
		}
		chain := Must(f.Receipts(t.Context(), d.document))(t)
		Equal(t, "receipts", len(chain), before+1)
		if last := chain[before]; last.Text("actor_did") != string(c.token.DID) || !bytes.Contains(last.Bytes(), []byte(d.receipt)) {
			t.Errorf("%s leaves %s", d.path, last.Bytes())
		}
	}
}

func TestResync(t *testing.T) {
	f := newFixture(t)
	f.as(scrolls.AuditorRole).get("/devices").says("daybook device resync 2").lacks("/resync")
	c := f.as(scrolls.AdminRole)
	page := c.get("/devices").says("/devices/2/resync").text()
	if strings.Index(page, "Device 2") > strings.Index(page, "The other devices") {
		t.Error("the stuck device is not first")
	}
	reason := url.Values{"reason": {"out of range"}}
	c.post("/devices/2/resync", nil).is(http.StatusBadRequest)
	c.post("/devices/2/resync", reason).is(http.StatusOK).says("1 held frame admitted", "None is stuck")
	c.post("/devices/2/resync", reason).is(http.StatusOK).says("nothing changed")
	c.post("/devices/1/resync", reason).is(http.StatusOK).says("may lie any distance ahead")
	c.get("/days/2026-06-01").says("out of range", string(c.token.DID))
}

func TestADayOfManyDevicesFitsAPage(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001", sitetest.LoadDevices()...))
	var capture strings.Builder
	OK(t, sitetest.WriteLoad(&capture, sitetest.Date(closedDay), 0, 5000))
	f.Capture(capture.String() + capture.String())
	c := f.as(scrolls.AuditorRole)
	a := c.get("/days/"+closedDay).says("1 to 12 of 1,000", "And 4,950 more")
	if Equal(t, "plots", strings.Count(a.text(), "<figure"), 4*devicesPerDayPage); a.Body.Len() > 200<<10 {
		t.Errorf("the page has %d bytes", a.Body.Len())
	}
	c.get("/days/" + closedDay + "?device=999").says("Device 999").lacks("Device 998")
	c.get("/days/" + closedDay + "?page=84").says("997 to 1,000")
}

func TestErrorsNameNoPath(t *testing.T) {
	f := newFixture(t)
	c := f.as(scrolls.AdminRole)
	var scratch string
	OK(t, f.Scratch(func(dir string) error { scratch = filepath.Dir(dir); return nil }))
	OK(t, os.Remove(scratch))
	Write(t, scratch, nil)
	c.post("/days/"+closedDay+"/bundle", url.Values{"class": {"A"}}).is(http.StatusInternalServerError).says("under the reference")
}

func TestPagesNameARelayedDeviceAndWhoVouched(t *testing.T) {
	s := sitetest.New(t, "an-001")
	today, late := sitetest.NewUplink(1, 2, s.Clock.Now().Add(-3*time.Hour)), sitetest.NewUplink(1, 1, s.Clock.Now().Add(-24*time.Hour))
	by := relay.Voucher{Way: relay.ByBroker, By: "broker.example:1883", From: "application/#"}
	Must(s.Relay(by, append(sitetest.Messages(today, late), relay.Message{Source: relay.ChirpStack, Fault: "it is empty"})))(t)
	c := serve(t, s).as(scrolls.AdminRole)
	c.get("/devices").says("probe-1", "70b3d57e00000001", "Vouched for by the broker broker.example:1883")
	// The plot has the values alone, and not the late one.
	c.get("/days/2026-06-01").says("probe-1", "Vouched for by the broker", "2 throughout", "from 09:00:00", "Late: 1 reading", "It came as an event of ChirpStack").lacks("via.port", "values.n")
}
