package scrolls_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

var (
	byFile    = relay.Voucher{Way: relay.ByFile, By: "test"}
	byWebhook = relay.Voucher{Way: relay.ByWebhook, By: "did:vm:token:test"}
	mayNoon   = sitetest.Time("2026-05-01T12:00:00Z").UTC()
)

func uplink(n int, counter uint32) sitetest.Uplink {
	return sitetest.NewUplink(n, counter, mayNoon.Add(time.Duration(counter)*time.Second))
}

func relayFates(t *testing.T, l *scrolls.Ledger, by relay.Voucher, uplinks ...sitetest.Uplink) string {
	t.Helper()
	var fates []string
	for _, o := range Must(l.Relay(by, sitetest.Messages(uplinks...)))(t) {
		fates = append(fates, string(o.Fate))
	}
	return strings.Join(fates, " ")
}

func TestLoRaWANVectors(t *testing.T) {
	for _, server := range sitetest.Servers {
		for _, perCommit := range []int{1, 1000} {
			s, vectors := sitetest.New(t, "north"), sitetest.LoRaWANVectors(t, server)
			var messages []relay.Message
			var outcomes []scrolls.Outcome
			for i, v := range vectors {
				messages = append(messages, lorawan.Parse(server, []byte(v.Event)))
				if len(messages) == perCommit || i == len(vectors)-1 {
					outcomes, messages = append(outcomes, Must(s.Relay(byFile, messages))(t)...), nil
				}
			}
			for i, v := range vectors {
				Equal(t, fmt.Sprint(server, " line ", i+1), outcomes[i].Fate, v.Fate)
			}
			sitetest.CheckLoRaWANRecords(t, s.Ledger)
			Equal(t, "the cache is stale", Must(s.Ledger.Check(t.Context(), nil))(t).StaleCache, false)

			var jumps []string
			for event, err := range s.Events(scrolls.Continuity, s.Whole(scrolls.Continuity)) {
				OK(t, err)
				jumps = append(jumps, fmt.Sprint(event.Body.(*scrolls.CounterJumped).To))
			}
			Equal(t, "jumps", jumps, []string{"70000"})
		}
	}
}

func TestWhereARelayedReadingGoes(t *testing.T) {
	s := sitetest.New(t, "north")
	relayFates(t, s.Ledger, byFile, uplink(1, 1))
	Must(s.CloseDays(t.Context(), sitetest.Date("2026-05-02"), nil))(t)
	now := vtl.TimeOf(s.Clock.Now())
	for i, c := range []struct {
		by       relay.Voucher
		own      string
		ingested scrolls.Time
		late     bool
	}{
		{byFile, "2026-05-03T00:00:00Z", sitetest.Time("2026-05-03T00:00:00Z"), false},
		{byFile, "2026-05-02T23:59:59Z", now, true},
		{byFile, "2026-04-01T00:00:00Z", now, true}, // before the first day
		{byFile, "1970-01-01T00:00:00Z", now, true},
		{byFile, "2026-06-02T00:00:00Z", now, true},
		{byWebhook, "2026-05-03T00:00:00Z", now, true},
		{byWebhook, "2026-06-01T00:00:00Z", now, false},
	} {
		u := sitetest.NewUplink(2+i, 1, sitetest.Time(c.own).UTC())
		o := Must(s.Relay(c.by, sitetest.Messages(u)))(t)[0]
		for _, r := range sitetest.Records(t, s.Ledger) {
			if r.Name == u.Name {
				Equal(t, c.own, fmt.Sprint(r.IngestTime, r.OwnTime, r.Relayed.Late, o.Late, r.Late), fmt.Sprint(c.ingested, u.Time, c.late, c.late, false))
			}
		}
	}
	Equal(t, "records", len(sitetest.Records(t, s.Ledger)), 8)

	s.Clock.Set(sitetest.Time("2026-05-02T10:00:00Z"))
	relayFates(t, s.Ledger, byWebhook, uplink(1, 2))
	Equal(t, "a clock in a closed day", strings.Contains(scrollText(t, s, scrolls.Continuity), "clock_stepped"), true)
}

func scrollText(t *testing.T, s *sitetest.Site, scroll scrolls.Scroll) (types string) {
	for event, err := range s.Events(scroll, s.Whole(scroll)) {
		OK(t, err)
		types += event.Type() + " "
	}
	return types
}

func TestAnUplinkWithNoTimeIsNeverARestart(t *testing.T) {
	s := sitetest.New(t, "north")
	first, second, rejoined := uplink(1, 1), uplink(1, 2), uplink(1, 1)
	first.Time, second.Time, rejoined.Time, rejoined.Address = time.Time{}, time.Time{}, time.Time{}, "0a0b0c0d"
	changed := first
	changed.Data = []byte("other")
	Equal(t, "fates", relayFates(t, s.Ledger, byFile, first, second, first, changed, changed, rejoined), "accepted accepted duplicate conflict duplicate accepted")
}

func TestRelayedAndFramedDevicesStayApart(t *testing.T) {
	taken := sitetest.Credential(10_001, 1)
	s := sitetest.New(t, "north", taken)
	id := Must(s.Ledger.Relay(byFile, sitetest.Messages(uplink(1, 1))))(t)[0].Device
	Equal(t, "its number", id, 10_002)

	own := sitetest.Credential(id, 1)
	Equal(t, "frames", s.Live(sitetest.Frames(own, 2)+sitetest.Frames(taken, 1)), []scrolls.Reason{scrolls.UnknownDevice, accepted})
	Equal(t, "rejections that count against it", Must(s.Ledger.Devices())(t)[1].Rejected, 0)
	Fails(t, ErrorOf(s.Enrol(own)), "choose another")
	Fails(t, ErrorOf(s.Rekey(cause, own)), "has no key")
	Fails(t, ErrorOf(s.Ledger.Resync(t.Context(), cause, id)), "never needs a resync")
	Fails(t, s.Configure(cause, func(p *scrolls.Policy) { p.Window = 5 }, id), "no key or window")
	Fails(t, s.Ledger.Reinstate(cause, taken.Device), "rekey it instead")
	OK(t, s.Replica().CheckKeys())
	Equal(t, "missing keys", len(Must(s.MissingKeys())(t)), 0)
}

func TestRevokingARelayedDevice(t *testing.T) {
	s := sitetest.New(t, "north")
	relayFates(t, s.Ledger, byWebhook, uplink(1, 1))
	OK(t, s.Ledger.Revoke(cause, 10_001))
	outcomes := Must(s.Relay(byWebhook, sitetest.Messages(uplink(1, 2), uplink(2, 2))))(t)
	Equal(t, "fates", fmt.Sprint(outcomes[0].Rejection.Reason, " ", outcomes[1].Fate), "unknown_device accepted")
	Equal(t, "the reading is kept", string(vtl.AppendJSON(nil, Must(relay.ParsePayload(outcomes[0].Rejection.Relayed.Payload))(t).Values)), `{"n":2}`)
	OK(t, s.Ledger.Reinstate(cause, 10_001))
	Equal(t, "afterwards", relayFates(t, s.Ledger, byFile, uplink(1, 1), uplink(1, 2)), "duplicate accepted")
}

func TestNewDevicesLimit(t *testing.T) {
	s := sitetest.New(t, "north")
	var uplinks []sitetest.Uplink
	for n := range 5001 {
		uplinks = append(uplinks, uplink(n, 1))
	}
	relayFates(t, s.Ledger, byWebhook, uplinks[:3000]...)
	s.Reopen()
	outcomes := Must(s.Relay(byWebhook, sitetest.Messages(uplinks[3000:]...)))(t)
	Equal(t, "the last within the limit", outcomes[1999].Device, 15_000)
	Equal(t, "the first past it", outcomes[2000].Rejection.Reason, scrolls.DeviceLimit)
	Equal(t, "a known device", relayFates(t, s.Ledger, byWebhook, uplink(0, 2)), "accepted")
	s.Clock.Set(vtl.TimeOf(s.Clock.Now()) + 24*3600)
	Equal(t, "the next day", relayFates(t, s.Ledger, byWebhook, uplinks[5000]), "accepted")
}

func formatOf(t *testing.T, s *sitetest.Site) string {
	return string(ReadFile(t, s.Dir, "log", "FORMAT"))
}

func TestFormatTwoStartsWithTheFirstEventThatNeedsIt(t *testing.T) {
	s := sitetest.New(t, "north", sitetest.Credential(1, 1))
	s.Live(sitetest.Frames(sitetest.Credential(1, 1), 1))
	Must(s.RelayTrial()(byFile, sitetest.Messages(uplink(1, 1))))(t)
	Must(s.Relay(byWebhook, []relay.Message{{Source: relay.ChirpStack}, {Source: relay.ChirpStack, Fault: "junk"}}))(t)
	OK(t, s.Ledger.Rebuild(t.Context()))
	s.RestoreFrom(s.BackUp())
	Equal(t, "before", formatOf(t, s), "daybook eventlog 1\n")
	relayFates(t, s.Ledger, byFile, uplink(1, 1))
	Equal(t, "after", formatOf(t, s), "daybook eventlog 2\n")
	s.RestoreFrom(s.BackUp())
	Equal(t, "restored", formatOf(t, s), "daybook eventlog 2\n")
}

func TestARestoreNeedsNoResyncAndNoKey(t *testing.T) {
	s := sitetest.New(t, "north")
	relayFates(t, s.Ledger, byWebhook, uplink(1, 1), uplink(1, 2))
	backup := s.BackUp()
	relayFates(t, s.Ledger, byWebhook, uplink(1, 3))
	s.RestoreFrom(backup)
	OK(t, os.Remove(s.Path("keyring")))
	s.Reopen()
	Equal(t, "fates", relayFates(t, s.Ledger, byFile, uplink(1, 1), uplink(1, 2), uplink(1, 3)), "duplicate duplicate accepted")
	Equal(t, "its state", Must(s.Ledger.Devices())(t)[0].Condition, scrolls.Active)
}

// leader is the mirror of a log whose commits are copied by hand.
type leader struct{ follower *scrolls.Ledger }

func (leader) Lead() error                         { return nil }
func (m leader) Publish(c eventlog.Transfer) error { return m.follower.Replica().Apply(c) }

func TestAReplicatedLedgerWaitsForItsOperator(t *testing.T) {
	s, dir := sitetest.New(t, "north"), t.TempDir()
	OK(t, scrolls.Follow(t.Context(), bytes.NewReader(ReadFile(t, s.BackUp())), dir, scrolls.Options{}, func(scrolls.Replica, string, map[string][]byte) error { return nil }))
	follower := Must(scrolls.Open(dir, scrolls.Options{}))(t)
	defer func() { OK(t, follower.Close()) }()
	OK(t, s.Replica().Log().SetMirrored(true))
	s.Replica().Log().SetMirror(leader{follower})

	for _, err := range []error{ErrorOf(s.Relay(byFile, nil)), ErrorOf(s.RelayTrial()(byFile, nil)), s.NoteSessionLost("broker")} {
		Equal(t, "it is refused", errors.Is(err, scrolls.ErrNotUpgraded), true)
	}
	Equal(t, "the format", formatOf(t, s), "daybook eventlog 1\n")
	Equal(t, "the word is news, once", []bool{Must(s.Replica().Upgrade(cause))(t), Must(s.Replica().Upgrade(cause))(t)}, []bool{true, false})
	Equal(t, "the follower's format", string(ReadFile(t, dir, "log", "FORMAT")), "daybook eventlog 2\n")

	relayFates(t, s.Ledger, byWebhook, uplink(1, 1))
	Equal(t, "the follower has indexed it", Must(follower.Replica().Log().Local("relay/through"))(t) != nil, true)
	Equal(t, "and knows it", Must(follower.RelayTrial()(byFile, sitetest.Messages(uplink(1, 1))))(t)[0].Fate, relay.Duplicate)
}

func TestTheIndexIsOnlyACache(t *testing.T) {
	s := sitetest.New(t, "north")
	relayFates(t, s.Ledger, byWebhook, uplink(1, 1), uplink(1, 2))
	log, through := s.Replica().Log(), Must(s.Replica().Log().Local("relay/through"))(t)
	var lost eventlog.Batch
	lost.ClearLocal("relay")
	Must(log.Commit(&lost, time.Time{}))(t)
	Equal(t, "with none", relayFates(t, s.Ledger, byFile, uplink(1, 1)), "duplicate")

	lost.SetLocal("relay/through", through)
	Must(log.Commit(&lost, time.Time{}))(t)
	Equal(t, "one that lies is found", Must(s.Ledger.Check(t.Context(), nil))(t).StaleCache, true)
	OK(t, s.Ledger.Rebuild(t.Context()))
	Equal(t, "and mended", Must(s.Ledger.Check(t.Context(), nil))(t).StaleCache, false)
	Equal(t, "after a rebuild", relayFates(t, s.Ledger, byFile, uplink(1, 2), uplink(1, 3)), "duplicate accepted")
}

// The guesser knows the device, the counter and every time, and has another record to copy.
func TestAWithheldReadingCannotBeGuessed(t *testing.T) {
	s := sitetest.New(t, "north")
	reading := func(counter uint32, tenths int) sitetest.Uplink {
		u := uplink(1, counter)
		u.Data, u.Values = []byte{byte(tenths >> 8), byte(tenths)}, fmt.Sprintf(`{"t":%.1f}`, float64(tenths)/10)
		return u
	}
	relayFates(t, s.Ledger, byFile, reading(1, 35), reading(2, 91))
	records := sitetest.Records(t, s.Ledger)
	saltOf := func(record []byte) []byte {
		_, after, _ := bytes.Cut(record, []byte("\x64salt\x50"))
		return after[:16]
	}
	disclosed, withheld := Must(hex.DecodeString(records[0].CBOR))(t), Must(hex.DecodeString(records[1].CBOR))(t)
	confirmed := func(salt []byte) (n int) {
		for tenths := -400; tenths <= 850; tenths++ {
			c := relay.Committed{Reading: *sitetest.Messages(reading(2, tenths))[0].Reading, Source: relay.ChirpStack}
			guess := Must(relay.NewRecord(&c, 10_001, records[1].IngestTime, nil))(t).Append(nil)
			copy(saltOf(guess), salt) // with no salt, the one under an empty key stays
			if vtl.Sum(guess) == records[1].Leaf {
				n++
			}
		}
		return n
	}
	Equal(t, "guesses confirmed", []int{confirmed(nil), confirmed(make([]byte, 16)), confirmed(saltOf(disclosed))}, []int{0, 0, 0})
	Equal(t, "with the salt itself", confirmed(saltOf(withheld)), 1)

	other := sitetest.New(t, "north")
	relayFates(t, other.Ledger, byFile, reading(1, 35), reading(2, 91))
	Equal(t, "the guesser's own ledger gives the same leaf", sitetest.Records(t, other.Ledger)[1].Leaf == records[1].Leaf, false)
}

// A broker sends a whole queue again if it misses the acknowledgements.
func TestFramesThatComeAgainAreNoRestart(t *testing.T) {
	key := sitetest.Credential(1, 1)
	s := sitetest.New(t, "north", key)
	var counters []uint32
	for n := range uint32(300) {
		counters = append(counters, n+1)
	}
	lines := strings.SplitAfter(sitetest.Frames(key, counters...), "\n")
	s.Live(strings.Join(lines, ""))
	s.Reopen()
	s.Live(strings.Join(lines[10:], ""))
	Equal(t, "after the same bytes", Must(s.Ledger.Devices())(t)[0].Condition, scrolls.Active)
	s.Live(sitetest.Frame(key, 11, "{}") + sitetest.Frame(key, 12, "{}") + sitetest.Frame(key, 13, "{}"))
	Equal(t, "after other bytes", Must(s.Ledger.Devices())(t)[0].Condition, scrolls.Restarted)
}

// doorRun is a door sensor that always sends the same bytes, every ten minutes from a start.
func doorRun(start time.Time, counters ...uint32) (run []sitetest.Uplink) {
	for _, n := range counters {
		u := sitetest.NewUplink(1, n, start.Add(time.Duration(n)*10*time.Minute))
		u.Data, u.Values = []byte{0}, `{"open":false}`
		run = append(run, u)
	}
	return run
}

func TestARunThatComesAfterItsSuccessorIsKept(t *testing.T) {
	s := sitetest.New(t, "north")
	older, newer := doorRun(mayNoon, 0, 1, 2), doorRun(mayNoon.Add(2*time.Hour), 0, 1, 2)
	relayFates(t, s.Ledger, byWebhook, newer...)
	Equal(t, "the older run", relayFates(t, s.Ledger, byFile, older...), "conflict conflict conflict")
	Equal(t, "again", relayFates(t, s.Ledger, byFile, older...), "duplicate duplicate duplicate")
	Equal(t, "a copy from just before its record", relayFates(t, s.Ledger, byFile, doorRun(mayNoon.Add(time.Hour), 1)...), "duplicate")
	Equal(t, "the cache is stale", Must(s.Ledger.Check(t.Context(), nil))(t).StaleCache, false)
}

func TestARetransmissionStaysADuplicateAfterRestarts(t *testing.T) {
	s := sitetest.New(t, "north")
	var log []sitetest.Uplink
	for restart := range 5 {
		start := mayNoon.Add(time.Duration(restart) * 3 * time.Hour)
		last := uint32(9 - restart)
		log = append(append(log, doorRun(start, 0, last)...), doorRun(start.Add(3*time.Second), last)...)
	}
	Equal(t, "at first", relayFates(t, s.Ledger, byFile, log...)+" ", strings.Repeat("accepted accepted duplicate ", 5))
	OK(t, s.Rebuild(t.Context()))
	Equal(t, "again", relayFates(t, s.Ledger, byFile, log...)+" ", strings.Repeat("duplicate ", 15))
}

func TestADuplicateLongAfterItsRecordIsPointedOut(t *testing.T) {
	s := sitetest.New(t, "north")
	var distant []bool
	for _, later := range []time.Duration{0, time.Hour, time.Hour + time.Second} {
		distant = append(distant, Must(s.Relay(byWebhook, sitetest.Messages(doorRun(mayNoon.Add(later), 7)...)))(t)[0].Distant)
	}
	Equal(t, "distant", distant, []bool{false, false, true})
}

func TestTheOldIndexServesUntilARebuildHasMadeTheNew(t *testing.T) {
	s := sitetest.New(t, "north")
	relayFates(t, s.Ledger, byWebhook, uplink(1, 1))
	covers := func(folder string) bool { return Must(s.Replica().Log().Local(folder+"/through"))(t) != nil }
	// The rebuild is given up at each of its steps in turn.
	for steps := 0; s.Ledger.Rebuild(&endsAfter{t.Context(), steps}) != nil; steps++ {
		Equal(t, "the old index is whole", covers("relay"), true)
	}
	Equal(t, "the old and the new", [2]bool{covers("relay"), covers("relay-2")}, [2]bool{false, true})
	Equal(t, "fates", relayFates(t, s.Ledger, byFile, uplink(1, 1), uplink(1, 2)), "duplicate accepted")
}

// endsAfter is cancelled once it has been asked so many times.
type endsAfter struct {
	context.Context //nolint:containedctx // it is one
	left            int
}

func (c *endsAfter) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAFloodCostsNoReadingOfARevokedDevice(t *testing.T) {
	s := sitetest.New(t, "north")
	relayFates(t, s.Ledger, byWebhook, uplink(1, 1))
	OK(t, s.Revoke(scrolls.Cause{}, 10001))
	gate := Must(s.NewGate())(t)
	Must(gate.Submit([]byte(strings.Repeat("junk\n", 10_001))))(t)
	Must(gate.Relay(byWebhook, sitetest.Messages(uplink(1, 2))))(t)
	kept := 0
	for _, run := range eventsOf[*scrolls.FramesRejected](t, s, scrolls.Rejections) {
		for _, r := range run.Rejections {
			if r.Relayed != nil && r.Relayed.Payload != nil {
				kept++
			}
		}
	}
	Equal(t, "readings in rejections", kept, 1)
}
