package console

import (
	"bytes"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestVerdictsSayWhomTheyTrust(t *testing.T) {
	f := newFixture(t)
	giver, c := f.as(scrolls.AdminRole), f.as(scrolls.AuditorRole, vtl.ClassC)
	bundle := part{evidenceField, "day.zip", giver.post("/days/"+closedDay+"/bundle", url.Values{"class": {"A"}}).Body.Bytes()}
	proof := part{evidenceField, "proof.json", giver.post("/document/proofbundle", url.Values{"id": {hostile}}).Body.Bytes()}
	f.unchanged()

	const consistent, fails = "consistent, but no independent time", "does not hold"
	c.upload(bundle).says(consistent, "None. No timestamp", "Nothing of this ledger's own").lacks("It existed by")
	c.upload(bundle, part{field: systemRootsBox}).says(consistent, "installed on this server").lacks("It existed by")
	c.upload(bundle, part{field: ownAuthorityBox}).says(consistent, "as you asked", "verified, not independent").lacks("Nothing of this ledger's own")
	c.upload(bundle, part{"tsa_root", "root.pem", ReadFile(t, f.Path(site.LocalRootFile))}, part{field: systemRootsBox}).
		says("from your file root.pem", "verified, not independent").lacks("installed on this server")
	c.upload(bundle, part{"tsa_root", "other.pem", ReadFile(t, Vector("tsa", "trust.pem"))}).says(fails)
	c.upload(bundle, part{field: strictBox}).says(fails, "strict")
	c.upload(part{evidenceField, "day.zip", bytes.Replace(bundle.content, []byte("level"), []byte("LEVEL"), 1)}).says(fails)

	c.upload(proof).says(consistent, "anyone could have made it")
	c.upload(proof, part{field: ownKeysBox}, part{dataField, "a.html", []byte(hostile)}).says(consistent, "a key that you chose to trust", "It is the document")
	c.upload(proof, part{dataField, "a.html", []byte("another")}).says(fails)

	Equal(t, "files left", len(Must(filepath.Glob(f.Path("*/scratch-*")))(t)), 0)
}

func TestOnlyATrustedOutsideTimestampMakesAVerdictGreen(t *testing.T) {
	f, authority := newFixture(t), tsatest.NewServer(t)
	Must(f.Anchor(t.Context(), site.Settings{TSA: []string{authority.URL}}))(t)
	c := f.as(scrolls.AuditorRole)
	bundle := part{evidenceField, "day.zip", c.post("/days/"+closedDay+"/bundle", url.Values{"class": {"A"}}).is(http.StatusOK).Body.Bytes()}
	root := part{"tsa_root", "root.pem", authority.RootPEM}

	const green = "is independently timestamped"
	c.upload(bundle, root).says(green, "It existed by", "Stand-in Timestamp Authority")
	c.upload(bundle).says("no independent time").lacks(green)
	c.upload(bundle, part{field: ownAuthorityBox}).lacks(green)
	c.upload(bundle, part{"tsa_root", "other.pem", tsatest.NewServer(t).RootPEM}).says("does not hold").lacks(green)
	bundle.content = bytes.Replace(bundle.content, []byte("level"), []byte("LEVEL"), 1)
	c.upload(bundle, root).says("does not hold").lacks(green)
}

func TestUploadsAreLimited(t *testing.T) {
	f := newFixture(t)
	c := f.as(scrolls.AuditorRole)
	junk := part{evidenceField, "notes.txt", []byte("no evidence")}
	c.upload(junk).is(http.StatusUnprocessableEntity).says("notes.txt is no ")
	c.upload(part{evidenceField, "torn.zip", []byte("PK\x03\x04")}).lacks("evidence holds", "consistent")
	c.upload().is(http.StatusBadRequest).says("No evidence")
	c.upload(junk, junk).is(http.StatusBadRequest)
	c.upload(junk, part{"../elsewhere", "x", nil}).is(http.StatusBadRequest)
	for _, file := range trustFiles {
		c.upload(junk, part{file.Field, "mine.txt", []byte("nonsense")}).is(http.StatusUnprocessableEntity).says(file.Label, "mine.txt")
	}
	c.upload(junk, part{"key", "big.pem", make([]byte, maxTrustSize+1)}).is(http.StatusRequestEntityTooLarge)

	torn := "--b\r\nContent-Disposition: form-data; name=csrf\r\n\r\n" + c.proof + "\r\n--b\r\nContent-Disposition: form-data; name=evidence; filename=a\r\n\r\nPK"
	c.send(http.MethodPost, verifyPath, "multipart/form-data; boundary=b", strings.NewReader(torn)).is(http.StatusBadRequest).says("did not arrive whole")

	f.console.uploads = &workLimit{places: make(chan struct{})}
	c.upload(junk).is(http.StatusTooManyRequests).says("busy")
}

func TestVerdictOnAPack(t *testing.T) {
	f := newFixture(t)
	c := f.as(scrolls.AuditorRole)
	pack := part{evidenceField, "pack.json", c.post("/media/pack", url.Values{"event": {string(f.photo.ID)}, "level": {"shareable"}}).Body.Bytes()}
	photo := part{dataField, "door.png", ReadFile(t, Vector("cpp", "media.png"))}
	page := c.upload(pack, photo, part{field: ownKeysBox}, part{field: ownAuthorityBox}).says("Evidence Pack:", "consistent, but no independent time", "proved, not independent")
	Equal(t, "a prohibited term", prohibited(page.text()+c.upload(pack).text()), "")
	c.upload(pack, part{dataField, "door.png", []byte("another")}).says("does not hold")
}
