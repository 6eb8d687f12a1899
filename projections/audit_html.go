package projections

import (
	_ "embed" // for the page
	"html/template"
	"io"
	"regexp"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A timeline is drawn a unit to the minute.
const (
	minutesPerDay  = 24 * 60
	minutesPerSlot = 2
)

// A timeline says in which parts of a day a device had frames.
type timeline struct{ accepted, rejected slots }

type slots [(minutesPerDay/minutesPerSlot + 63) / 64]uint64

func (s *slots) mark(t scrolls.Time) {
	slot := (t - t.Date().Start()) / (60 * minutesPerSlot)
	s[slot/64] |= 1 << (slot % 64)
}

// A bar is a stretch of a timeline, in minutes.
type bar struct{ X, Width int64 }

func (s *slots) bars() (bars []bar) {
	for slot := range int64(minutesPerDay / minutesPerSlot) {
		if s[slot/64]&(1<<(slot%64)) == 0 {
			continue
		}
		if last := len(bars) - 1; last >= 0 && bars[last].X+bars[last].Width == slot*minutesPerSlot {
			bars[last].Width += minutesPerSlot
		} else {
			bars = append(bars, bar{slot * minutesPerSlot, minutesPerSlot})
		}
	}
	return bars
}

var machineTime = regexp.MustCompile(`\b(\d{4})-(\d\d)-(\d\d)T([\d:]{8})Z`)

// prose makes a sentence safe to show, with its times as people write them.
func prose(sentence string) string {
	return machineTime.ReplaceAllString(textfile.Printable(sentence), "$1-$2-$3\u00a0$4\u00a0UTC")
}

//go:embed audit.html
var auditSource string

var auditPage = template.Must(template.New("audit").Funcs(template.FuncMap{
	"text":     prose,
	"number":   textfile.Number[uint64],
	"accepted": func(d DeviceAudit) []bar { return d.timeline.accepted.bars() },
	"rejected": func(d DeviceAudit) []bar { return d.timeline.rejected.bars() },
	"silence": func(s Silence) bar {
		return bar{int64(s.From-s.From.Date().Start()) / 60, s.Seconds / 60}
	},
}).Parse(auditSource))

// WriteHTML writes the audit as one printable page that needs nothing else.
func (a *Audit) WriteHTML(w io.Writer) error {
	const differencesShown = 1000
	page := struct {
		*Audit
		Differing []string
		More      int
	}{Audit: a}
	if a.Comparison != nil {
		page.Differing, page.More = a.Comparison.Findings(differencesShown)
	}
	return auditPage.Execute(w, page)
}
