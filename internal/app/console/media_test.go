package console

import (
	"bytes"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (f *fixture) addPhotos(n int, name string, opts scrolls.MediaOptions) []scrolls.Media {
	f.t.Helper()
	files := make([]scrolls.MediaFile, n)
	for i := range files {
		content := append(ReadFile(f.t, Vector("cpp", "media.png")), make([]byte, i)...)
		files[i] = Must(scrolls.InspectMedia(bytes.NewReader(content), name))(f.t)
	}
	return Must(f.AddMedia(f.t.Context(), files, opts))(f.t)
}

func TestMediaPacks(t *testing.T) {
	f := newFixture(t)
	photos := f.addPhotos(mediaPerPage, "door.png", scrolls.MediaOptions{Collection: "round"})
	_, _, err := f.SealMedia(t.Context(), "", "round")
	OK(t, err)
	Must(f.DeleteMedia(t.Context(), photos[1].ID, "PRIVACY"))(t)
	c := f.as(scrolls.AuditorRole)
	c.get("/media").says("door.png", "Seal of", "PRIVACY", "No timestamp yet", "before=4").lacks(string(f.photo.ID))
	c.get("/media?before=4").says(string(f.photo.ID), "A deleted capture", "not independent", "Newer").lacks("Older")

	chain := string(f.photo.Chain)
	for _, form := range []url.Values{
		{"event": {string(photos[0].ID)}, "level": {"shareable"}},
		{"chain": {chain}, "collection": {"round"}, "level": {"forensic"}},
		{"chain": {chain}, "level": {"shareable"}},
	} {
		c.post("/media/pack", form).is(http.StatusOK).says(string(photos[0].ID))
	}
	Equal(t, "receipts in the token's name", strings.Count(c.get("/document?id=chain/"+chain).lacks("/document/file").text(), `"wide"><code>`+string(c.token.DID)), 3)

	f.unchanged()
	c.post("/document/file", url.Values{"id": {"chain/" + chain}}).is(http.StatusConflict)
	c.post("/media/pack", url.Values{"event": {string(photos[1].ID)}, "level": {"forensic"}}).is(http.StatusConflict).says("deleted")
	c.post("/media/pack", url.Values{"event": {"none"}, "level": {"forensic"}}).is(http.StatusNotFound)
	c.post("/media/pack", url.Values{"level": {"forensic"}}).is(http.StatusBadRequest)
	c.post("/media/pack", url.Values{"chain": {chain}, "level": {"secret"}}).is(http.StatusBadRequest)
}

func TestAnImportedTokenIsShownAsAClaim(t *testing.T) {
	f := newFixture(t)
	pack, c := ReadFile(t, Vector("cpp", "one-leaf.json")), f.as(scrolls.AuditorRole)
	Must(f.ImportMedia(t.Context(), pack, scrolls.ImportTrust{}))(t)
	c.get("/media").says("Claimed", "anyone could have made it").lacks("Independent")

	roots := Must(tsa.ParseCertificates(ReadFile(t, Vector("cpp", "tsa-root.pem"))))(t)
	Must(f.ImportMedia(t.Context(), pack, scrolls.ImportTrust{TSARoots: roots}))(t)
	c.get("/media").says("Independent").lacks("Claimed", "anyone could have made it")
}

// The words are those of sections 4.2.1 and 9.3 of the Content Provenance Profile.
var prohibitedTerm = regexp.MustCompile(`(?i)\b(verified|authentic|authenticated|true|truthful|certified|guaranteed|real|trustworthy)\b`)

// prohibited returns the first such word that the page shows, or "".
func prohibited(page string) string {
	return prohibitedTerm.FindString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(page, " "))
}

func TestMediaPageIsWorded(t *testing.T) {
	Equal(t, "a prohibited term", prohibited(newFixture(t).as(scrolls.AuditorRole).get("/media").says("Evidence Pack").text()), "")
}

func TestClassBSeesThatACaptureWasMadeButNotItsName(t *testing.T) {
	f := newFixture(t)
	photo := f.addPhotos(1, "private-name.png", scrolls.MediaOptions{Collection: "round"})[0]
	const today = "/days/2026-06-01"
	c := f.as(scrolls.AuditorRole, vtl.ClassB)
	c.get(today).says(string(photo.ID), "round").lacks("private-name", `href="/media`)
	c.post(today+"/audit", nil).says(string(photo.ID), "round").lacks("private-name")
	f.as(scrolls.AuditorRole, vtl.ClassC).get(today).is(http.StatusOK).lacks(string(photo.ID))
}
