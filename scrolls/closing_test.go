package scrolls_test

import (
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Progress is reported in the midst of a replay, so these tests act at just that moment. They
// would never end if the replay held the ledger's lock.

var morning = sitetest.Time("2026-05-01T09:00:00Z")

func TestIngestAndReadsGoOnWhileADayIsReplayed(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(sitetest.At(morning, frames(key1, 1, 2)))
	closed := Must(s.CloseDays(t.Context(), morning.Date(), func(int) {
		fates(t, s.Live(frames(key1, 3)), "")
		Equal(t, "records, as read meanwhile", Must(s.Tally())(t).Accepted, 3)
	}))(t)
	Equal(t, "records in the closed day", closed[0].Count, 2)
	Must(s.Check(t.Context(), nil))(t)
}

func TestAClosingTakesInWhatOvertakesIt(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(sitetest.At(morning, frames(key1, 1)))
	counter, counted := uint32(1), 0
	closed := Must(s.CloseDays(t.Context(), morning.Date(), func(records int) {
		counter, counted = counter+1, counted+records
		fates(t, s.Capture(sitetest.At(morning, frames(key1, counter, counter))), "", scrolls.ReplayDuplicate)
	}))(t)
	Equal(t, "frames that came during three tries, after which it shuts them out", counter, 4)
	Equal(t, "records reported", counted, 1)
	Equal(t, "records in the closed day", closed[0].Count, 4)
	Equal(t, "rejections in it", Must(s.ClosedDay(morning.Date()))(t).Rejected, 3)
	Must(s.Check(t.Context(), nil))(t)
}

func TestTwoClosingsCloseADayOnce(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(sitetest.At(morning, frames(key1, 1)))
	var second []scrolls.DayClosed
	first := Must(s.CloseDays(t.Context(), morning.Date(), func(int) {
		second = Must(s.CloseDays(t.Context(), morning.Date(), nil))(t)
	}))(t)
	Equal(t, "closings by each", [2]int{len(first), len(second)}, [2]int{0, 1})
	Must(s.Check(t.Context(), nil))(t)
}

func TestARejectionDuringAReplayIsInTheClosing(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(sitetest.At(morning, frames(key1, 1)))
	Must(s.CloseDays(t.Context(), morning.Date(), func(int) { s.Capture(sitetest.At(morning, "junk\n")) }))(t)
	Equal(t, "rejections", Must(s.ClosedDay(morning.Date()))(t).Rejected, 1)
	Must(s.Check(t.Context(), nil))(t)
}
