package console

import (
	"bytes"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

const fridgeFile = "Date,Time,Temp (°C)\n03/04/2026,08:00,4.5\n03/04/2026,08:10,4.6\n"

// historyFile leaves no question open.
const historyFile = "entity_id,state,last_changed\nsensor.a,4.5,2026-06-01T08:00:00Z\nsensor.a,4.6,2026-06-01T09:00:00Z\n"

func (c *client) dropFile(name, text string) answer {
	return c.uploadTo(importPath, part{"readings", name, []byte(text)})
}

// hidden returns the hidden fields of a page's form, as a browser would send them.
func (a answer) hidden(action string) url.Values {
	_, form, _ := strings.Cut(a.Body.String(), `action="`+action+`"`)
	form, _, _ = strings.Cut(form, "</form>")
	fields := make(url.Values)
	for _, found := range regexp.MustCompile(`type="hidden" name="([^"]+)" value="([^"]*)"`).FindAllStringSubmatch(form, -1) {
		fields.Set(found[1], html.UnescapeString(found[2]))
	}
	return fields
}

func TestImportAsksPreviewsAndThenRecords(t *testing.T) {
	f := serve(t, sitetest.New(t, "north"))
	c := f.as(scrolls.AdminRole)
	before := f.Latest().Number
	page := c.dropFile(hostile+".csv", fridgeFile)
	form, answers := page.hidden("/import/preview"), map[string]string{"device": hostile[:20], "zone": "Europe/London", "date-order": "dmy"}
	for range len(answers) {
		asked := regexp.MustCompile(`name="([a-z-]+)"[^>]* autofocus`).FindStringSubmatch(page.says("leaves a question open").lacks("/import/confirm").Body.String())
		form.Set(asked[1], answers[asked[1]])
		page = c.post("/import/preview", form)
	}
	page.is(http.StatusOK).says("This would add 2 new readings", "Temp (°C)", "Europe/London", "2026-04-03 07:00:00", "4.5")
	Equal(t, "markup from the file's name", strings.Contains(page.Body.String(), "<script>"), false)
	Equal(t, "commits before the confirmation", f.Latest().Number, before)

	confirmation := page.hidden("/import/confirm")
	f.as(scrolls.AdminRole).post("/import/confirm", confirmation).is(http.StatusConflict).says("no longer here")
	c.post("/import/confirm", confirmation).is(http.StatusOK).says("Recorded 2 new readings")
	c.post("/import/confirm", confirmation).is(http.StatusOK).says("Recorded 0 new readings", "Known already: 2")
	Equal(t, "who vouched", sitetest.Records(t, f.Ledger)[0].Relayed.Voucher.By, string(c.token.DID))

	form.Set("zone", "+02:00")
	c.post("/import/preview", form).is(http.StatusConflict).says("read in Europe/London before", `name="change-zone" autofocus`)
}

func TestImportNamesWhatIsWrongWithAFile(t *testing.T) {
	f := serve(t, sitetest.New(t, "north"))
	c := f.as(scrolls.AdminRole)
	c.dropFile("scan.pdf", "%PDF-1.7").is(http.StatusUnprocessableEntity).says("PDF")
	c.uploadTo(importPath, part{"readings", "", nil}).is(http.StatusBadRequest)
	c.uploadTo(importPath, part{"readings", "big.csv", bytes.Repeat([]byte{'\n'}, maxImportSize+1)}).is(http.StatusRequestEntityTooLarge)
}

func TestAFileWaitsOnlyWhileItIsTheLatest(t *testing.T) {
	var files pendingFiles
	now := vtl.Time(0).UTC()
	has := func(f pendingFile, after time.Duration) bool {
		_, ok := files.find(f.token, f.ID, now.Add(after))
		return ok
	}
	replaced, first := files.keep("a", "1", nil, now), files.keep("a", "2", nil, now)
	files.keep("b", "", nil, now)
	files.keep("c", "", nil, now)
	files.keep("d", "", nil, now)
	Equal(t, "a token's earlier file, and its latest", [2]bool{has(replaced, 0), has(first, 0)}, [2]bool{false, true})
	last := files.keep("e", "", nil, now)
	Equal(t, "the oldest of five", has(first, 0), false)
	Equal(t, "after an hour, and after that", [2]bool{has(last, time.Hour), has(last, time.Hour+1)}, [2]bool{true, false})
}
