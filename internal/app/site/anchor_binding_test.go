package site_test

import (
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestAProofOfAnotherDayIsNeverStored(t *testing.T) {
	w := newWorld(t)
	w.anchor(w.settings, "ots pending, tsa anchored, peers anchored")
	_, first, err := w.Closing(sitetest.Date("2026-03-01"))
	OK(t, err)
	before, tried := w.Latest().Number, 0
	for event, err := range w.Events(scrolls.Anchors, Must(w.AnchorEntries("day/2026-03-02"))(t)...) {
		OK(t, err)
		var about *scrolls.Stamped
		switch body := event.Body.(type) {
		case *scrolls.OTSStored:
			about = &body.Stamped
		case *scrolls.Timestamped:
			about = &body.Stamped
		case *scrolls.Cosigned:
			about = &body.Stamped
		default:
			continue
		}
		anchor, _ := event.Body.(scrolls.Anchor)
		about.Subject = "day/2026-03-01"
		Fails(t, w.RecordAnchors(anchor), "day/2026-03-01")
		about.SHA256 = first.SHA256
		Fails(t, w.RecordAnchors(anchor), "day/2026-03-01")
		tried++
	}
	Equal(t, "channels", tried, 3)
	Equal(t, "commits", w.Latest().Number, before)
}
