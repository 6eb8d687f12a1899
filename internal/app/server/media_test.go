package server

import (
	"image"
	"image/png"
	"net/http"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func photo(tb testing.TB) string {
	var file strings.Builder
	OK(tb, png.Encode(&file, image.NewGray(image.Rect(0, 0, 2, 2))))
	return file.String()
}

func TestAPackLeavesAReceiptOfItsBytes(t *testing.T) {
	f := newFixture(t)
	const add = "/v1/media?collection=visit&filename=gate.png"
	event := decode[mediaList](f.admin.post(add, photo(t)).expect(http.StatusCreated)).Events[0]
	Equal(t, "the list", decode[mediaList](f.admin.get("/v1/media?date=2026-06-01").ok()).Events[0], event)
	_, _, err := f.site.SealMedia(t.Context(), "", "visit")
	OK(t, err)
	f.admin.post(add, photo(t)).refused(conflict)

	auditor, document := f.client(scrolls.AuditorRole), "chain/"+string(event.Chain)
	auditor.post("/v1/proofbundles", `{"doc_id":"`+document+`"}`).refused(conflict)
	for scope, body := range map[cpp.Scope]string{
		cpp.ScopeEvent: `{"event_id":"` + string(event.ID) + `"}`, cpp.ScopeCollection: `{"collection":"visit"}`, cpp.ScopeChain: `{"chain":"main","level":"forensic"}`,
	} {
		pack := auditor.post("/v1/media/packs", body).ok()
		given := lastGiven[receipt.PackExported](auditor, document)
		Equal(t, "the scope", given.Scope, string(scope))
		Equal(t, "the pack's hash", given.Pack, receipt.Sum(pack.Body.Bytes()))
	}
	auditor.post("/v1/proofbundles", `{"doc_id":"`+document+`"}`).ok()
}

func TestNamesOfPhotosTakeClassAAndGoWithThem(t *testing.T) {
	f := stocked(t)
	event := decode[mediaList](f.admin.get("/v1/media").ok()).Events[0]
	audit := f.client(scrolls.AuditorRole, vtl.ClassB).post("/v1/audits", `{"date":"2026-06-01"}`).ok()
	Equal(t, "whether the audit has the capture", audit.has(string(event.ID)), true)
	Equal(t, "whether it has its name", audit.has(plaintext), false)

	Must(f.site.DeleteMedia(t.Context(), event.ID, "PRIVACY"))(t)
	Equal(t, "whether the list still has the name", f.admin.get("/v1/media").ok().has(plaintext), false)
	f.admin.post("/v1/media/packs", `{"event_id":"`+string(event.ID)+`"}`).refused(conflict)
	f.admin.post("/v1/audits", `{"date":"2026-06-01"}`).ok()
}
