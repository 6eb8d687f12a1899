package server

import (
	"context"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

const closedDocument = "day/" + closedDay

func (a answer) verify(name string, opts verifier.Options) *verifier.Report {
	a.t.Helper()
	report := Must(verifier.Verify(a.t.Context(), a.ok().save(name), opts))(a.t)
	Equal(a.t, report.Summary, report.Overall, verifier.Success)
	return report
}

// lastGiven returns a document's last receipt, which must be a B in the client's name.
func lastGiven[B receipt.Body](c client, document string) B {
	t := c.f.t
	t.Helper()
	last := c.f.lastReceipt(document)
	body, ok := receipt.Read[B](last.Receipt)
	Equal(t, "whether the last receipt is of the type "+body.Type(), ok, true)
	Equal(t, "its actor", last.Text("actor_did"), string(c.DID))
	Equal(t, "whether it has the address's hash", last.Text("ip_hash") != "", true)
	return body
}

func TestABundleVerifiesAndLeavesItsReceipt(t *testing.T) {
	f := stocked(t)
	auditor := f.client(scrolls.AuditorRole)
	for _, c := range []struct {
		class     vtl.Class
		more      string
		disclosed uint64
	}{
		{vtl.ClassA, `,"records":"sequence"`, 5}, {vtl.ClassB, `,"selection":{"devices":[2]},"reason":"not in dispute"`, 1}, {vtl.ClassC, "", 0},
	} {
		a := auditor.post("/v1/exports", `{"from":"`+closedDay+`","recipient":"the court","class":"`+string(c.class)+`"`+c.more+`}`)
		Equal(t, "disclosed", a.verify("bundle.zip", verifier.Options{}).Days[0].Disclosed, c.disclosed)
		given := lastGiven[receipt.Exported](auditor, closedDocument)
		Equal(t, "the receipt's class", given.Class, c.class)
		Equal(t, "the receipt's count", given.Disclosed, c.disclosed)
		Equal(t, "the recipient", f.lastReceipt(closedDocument).Text("recipient"), "the court")
	}
	Equal(t, "scratch files", Must(filepath.Glob(f.site.Path("run/scratch-*")))(t), nil)
}

func TestAnAuditorGetsOnlyItsClasses(t *testing.T) {
	f := stocked(t)
	classes := []vtl.Class{vtl.ClassA, vtl.ClassB, vtl.ClassC}
	for _, held := range classes {
		auditor := f.client(scrolls.AuditorRole, held)
		for _, asked := range classes {
			a := auditor.post("/v1/exports", `{"from":"`+closedDay+`","class":"`+strings.ToLower(string(asked))+`"}`)
			if asked != held {
				a.refused(forbidden)
			} else {
				Equal(t, "whether Class "+string(held)+" shows readings", a.ok().has(plaintext), held == vtl.ClassA)
			}
		}
		auditor.post("/v1/exports", `{"from":"`+closedDay+`","class":"B","selection":{"until":"2030-01-01T00:00:00Z"}}`).refused(forbidden)
		Equal(t, "whether the status names devices", auditor.get("/v1/status").ok().has(`"stuck"`), held != vtl.ClassC)
	}
	for _, query := range []string{"?device=1", "?device=2"} { // an unfit payload, and a held one
		Equal(t, "whether Class A is shown "+query, f.client(scrolls.AuditorRole, vtl.ClassA).get("/v1/rejections"+query).ok().has(plaintext), true)
		Equal(t, "whether Class B is shown "+query, f.client(scrolls.AuditorRole, vtl.ClassB).get("/v1/rejections"+query).ok().has(plaintext), false)
	}
	for _, html := range []string{"true", "false"} {
		audit := f.client(scrolls.AuditorRole, vtl.ClassB).post("/v1/audits", `{"date":"`+closedDay+`","html":`+html+`}`)
		Equal(t, "whether an audit shows readings", audit.ok().has(plaintext), false)
	}
}

func TestAProofBundleVerifiesAndLeavesItsReceipt(t *testing.T) {
	f := stocked(t)
	auditor := f.client(scrolls.AuditorRole, vtl.ClassB)
	a := auditor.post("/v1/proofbundles", `{"doc_id":"`+closedDocument+`"}`)
	a.verify("proof.json", verifier.Options{})
	id := lastGiven[receipt.Downloaded](auditor, closedDocument).ID
	Equal(t, "the download's ID", a.Header().Get(downloadHeader), string(id))
	built := Must(projections.BuildProofBundle(t.Context(), f.site.Ledger, id, projections.ProofBundleOptions{}))(t)
	Equal(t, "whether it is stamped", built.Anchors.TSA != nil, true)

	Equal(t, "the bundle again", auditor.get("/v1/proofbundles/"+string(id)).ok().Body.String(), a.Body.String())
	f.admin.get("/v1/proofbundles/" + string(id)).refused(forbidden)
}

func TestAnAuditsReceiptNamesItsPage(t *testing.T) {
	f := stocked(t)
	page := f.admin.post("/v1/audits", `{"date":"`+closedDay+`","html":true}`).ok()
	Equal(t, "the report's hash", lastGiven[receipt.Audited](f.admin, closedDocument).Report, receipt.Sum(page.Body.Bytes()))
	f.admin.post("/v1/audits", `{"date":"2026-05-31","silence_seconds":60}`).ok()
}

func TestADocumentComesBackUnderAHarmlessName(t *testing.T) {
	f := newFixture(t)
	add := "/v1/documents?" + url.Values{"doc_id": {"a/b"}, "filename": {"../\"; x=\u202eé<b>.html"}}.Encode()
	f.admin.post(add, "<script>").expect(http.StatusCreated)
	f.admin.post(add, "<script>").ok()
	a := f.admin.post("/v1/documents/download", `{"doc_id":"a/b"}`).ok()
	Equal(t, "the content", a.Body.String(), "<script>")
	_, params, err := mime.ParseMediaType(a.Header().Get("Content-Disposition"))
	OK(t, err)
	Equal(t, "the name", params, map[string]string{"filename": "x__é_b_.html"})

	id := lastGiven[receipt.Downloaded](f.admin, "a/b").ID
	f.admin.get("/v1/proofbundles/"+string(id)).verify("proof.json", verifier.Options{Data: a.save("file")})
}

// A watchedWriter calls watch before each write.
type watchedWriter struct {
	*httptest.ResponseRecorder
	watch func()
}

func (w watchedWriter) Write(p []byte) (int, error) {
	w.watch()
	return w.ResponseRecorder.Write(p)
}

func (w watchedWriter) WriteHeader(status int) {
	if status == http.StatusNoContent { // which is the whole answer
		w.watch()
	}
	w.ResponseRecorder.WriteHeader(status)
}

func TestEachAnswerFollowsItsCommitsAndHoldsNoWorker(t *testing.T) {
	f := stocked(t)
	f.eachRoute(func(route *route, s sample) {
		var atFirstByte uint64
		f.ServeHTTP(watchedWriter{httptest.NewRecorder(), func() {
			if atFirstByte == 0 {
				atFirstByte = f.commit()
			}
			Equal(t, "workers held while "+route.name()+" writes", f.workers.used, 0)
		}}, f.admin.request(route.method, s.target, strings.NewReader(s.body)))
		Equal(t, "the commit at the first byte of "+route.name(), atFirstByte, f.commit())
	})
}

func TestAFailureNamesNoPathAndLeavesNoReceipt(t *testing.T) {
	f := stocked(t)
	OK(t, os.Remove(f.site.Path("run")))
	OK(t, os.WriteFile(f.site.Path("run"), nil, 0o600)) // where the scratch folder belongs
	before := f.commit()
	f.admin.post("/v1/exports", `{"from":"`+closedDay+`","class":"A"}`).refused(internal)
	f.admin.post("/v1/documents/download", `{"doc_id":"manual"}`).refused(internal)
	Equal(t, "the commit", f.commit(), before)
	Equal(t, "whether the log has the cause", strings.Contains(f.logged.String(), f.site.Path("run")), true)
}

func TestAnAdminResyncsAndCloses(t *testing.T) {
	f := stocked(t)
	resynced := decode[struct {
		Devices []scrolls.Resynced `json:"devices"`
	}](f.admin.post("/v1/devices/2/resync", `{"reason":"it lost power"}`).ok()).Devices[0]
	Equal(t, "admitted", resynced.Admitted, 1)
	Equal(t, "the cause", resynced.Cause, scrolls.Cause{By: string(f.admin.DID), Reason: "it lost power"})

	Equal(t, "whether the day was closed", f.admin.post("/v1/days/2026-05-31/close", "").ok().has(`"count":2`), true)
	Equal(t, "whether it was closed again", f.admin.post("/v1/days/2026-05-31/close", "").ok().has(`"count"`), false)
	f.admin.post("/v1/exports", `{"from":"2026-05-31","class":"C"}`).refused(conflict)
	f.admin.post("/v1/exports", `{"from":"`+closedDay+`","through":"2026-05-31","class":"A"}`).verify("both.zip", verifier.Options{})
}

func TestALongListIsWholeOrBrokenOff(t *testing.T) {
	f := stocked(t)
	const frames = 1500 // several pages
	f.site.Live(sitetest.Frames(steady, counters(6, frames)...))
	const target = "/v1/records?device=1&from=2026-06-01"
	list := decode[map[string][]struct{}](f.admin.get(target).ok())
	Equal(t, "records", len(list["records"]), frames)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	defer func() { Equal(t, "whether it was broken off", recover() == http.ErrAbortHandler, true) }() //nolint:errorlint // as net/http compares it
	busy := f.workers.lease(f.admin.ID)
	f.ServeHTTP(watchedWriter{httptest.NewRecorder(), func() {
		OK(t, busy.take(maxWorkersOfToken))
		cancel()
	}}, f.admin.request(http.MethodGet, target, nil).WithContext(ctx))
}
