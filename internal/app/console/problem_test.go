package console

import (
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

const manual = "Turn the valve to the left."

func withManual(t *testing.T) *fixture {
	f := serve(t, sitetest.New(t, "an-001", sitetest.Credential(1, 1)))
	_, _, err := f.AddDocument(scrolls.NewDocument{ID: "manual", Filename: "manual.txt", Content: []byte(manual)}, scrolls.Request{Actor: scrolls.Operator})
	OK(t, err)
	return f
}

func TestADamagedFileIsNotGivenOut(t *testing.T) {
	f := withManual(t)
	c := f.as(scrolls.AuditorRole)
	OK(t, filepath.WalkDir(f.Dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && string(ReadFile(t, path)) == manual {
			OK(t, os.Remove(path))
			Write(t, path, []byte("Turn the valve to the right."))
		}
		return err
	}))
	f.unchanged()
	c.post("/document/file", url.Values{"id": {"manual"}}).is(http.StatusInternalServerError).says("The ledger is damaged", "daybook check").lacks("valve")
}

func TestADownloadThatWasInterruptedSaysSo(t *testing.T) {
	f := withManual(t)
	// With the Guardian key gone, and a folder in the keyring's place, nothing can be signed.
	keyring := f.Path("keyring")
	OK(t, os.Rename(keyring, keyring+".aside"))
	f.Reopen()
	OK(t, os.Mkdir(keyring, 0o700))
	_, err := f.DownloadDocument(t.Context(), site.DownloadRequest{Document: "manual", By: scrolls.Request{Actor: scrolls.Operator}, Channels: &site.Settings{}})
	Fails(t, err, "keyring")
	OK(t, os.Remove(keyring))
	OK(t, os.Rename(keyring+".aside", keyring))
	f.Reopen()

	c := serve(t, f.Site).as(scrolls.AuditorRole)
	download, _ := receipt.Read[receipt.Downloaded](Must(f.Receipts(t.Context(), "manual"))(t)[1].Receipt)
	view := "/docs/proofbundle/" + string(download.ID)
	c.get(view).is(http.StatusConflict).says("not signed yet")
	c.post("/document/proofbundle", url.Values{"id": {"manual"}}).is(http.StatusOK)
	c.get(view).is(http.StatusOK)
}
