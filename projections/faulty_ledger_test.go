package projections_test

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A lie returns the body to store for an event, or nil to keep its own.
type lie func(scrolls.Event) any

// changing returns a lie that edits each event of one type.
func changing[B scrolls.Body](change func(B)) lie {
	return func(e scrolls.Event) any {
		if body, ok := e.Body.(B); ok {
			change(body)
			return body
		}
		return nil
	}
}

func closingOf(date scrolls.Date, change func(*scrolls.DayClosed)) lie {
	return changing(func(c *scrolls.DayClosed) {
		if c.Date == date {
			change(c)
		}
	})
}

// rewrite copies a site's ledger as a faulty writer would have left it: every hash of
// the log is sound, and the cached state is that of the true events. Without that
// cache, a replay would refuse most lies before any projection met them. A Guardian
// anchor would expose every lie, and so hide whether another check does, so each that
// is not lied about is made to cover nothing.
func rewrite(t *testing.T, s *sitetest.Site, tell lie) *scrolls.Ledger {
	t.Helper()
	events := make(map[string][]scrolls.Event)
	for _, scroll := range scrolls.All() {
		for event, err := range s.Events(scroll, s.Whole(scroll)) {
			OK(t, err)
			events[string(scroll)] = append(events[string(scroll)], event)
		}
	}
	OK(t, s.Close())
	dir := t.TempDir()
	from := Must(eventlog.Open(filepath.Join(s.Dir, "log"), eventlog.Options{}))(t)
	to := Must(eventlog.Create(filepath.Join(dir, "log"), eventlog.Options{}))(t)
	encoding := Must(cbor.CoreDetEncOptions().EncMode())(t)
	for number := range from.Latest().Number {
		var b eventlog.Batch
		commit := Must(from.At(number + 1))(t)
		for _, scroll := range commit.Scrolls() {
			for _, event := range events[scroll][to.Latest().Head(scroll).Size:commit.Head(scroll).Size] {
				entry := Must(from.Entry(scroll, event.Index))(t).Data
				body := tell(event)
				if anchor, ok := event.Body.(*scrolls.GuardianSigned); ok && body == nil {
					anchor.AsOf, body = 0, anchor
				}
				if body != nil {
					var envelope []cbor.RawMessage
					OK(t, cbor.Unmarshal(entry, &envelope))
					envelope[len(envelope)-1] = Must(encoding.Marshal(body))(t)
					entry = Must(encoding.Marshal(envelope))(t)
				}
				b.Append(scroll, entry)
			}
		}
		Must(to.Commit(&b, commit.Time))(t)
	}

	// The cache follows its own hash, and names the hash of its commit.
	old, latest := from.Latest().Hash, to.Latest()
	cache := bytes.Replace(Must(from.Local("state"))(t)[len(old):], old[:], latest.Hash[:], 1)
	sum := blake3.Sum256(cache)
	var b eventlog.Batch
	b.SetLocal("state", slices.Concat(sum[:], cache))
	Must(to.Commit(&b, latest.Time))(t)
	OK(t, errors.Join(from.Close(), to.Close()))

	l := Must(scrolls.Open(dir, scrolls.Options{Now: s.Clock.Now}))(t)
	t.Cleanup(func() { OK(t, l.Close()) })
	return l
}

var march2, march3 = march1 + 1, march1 + 2

// threeDays returns a site that has closed 1 to 3 March. The second day has two
// records, in entries that are not neighbours.
func threeDays(t *testing.T) *sitetest.Site {
	s := sitetest.New(t, "site", key1)
	for i, hour := range []int{0, 24, 48, 25} {
		s.Capture(hourly(key1, hour, uint32(i)))
	}
	Must(s.CloseDays(t.Context(), march3, nil))(t)
	return s
}

func dropAnEntry(c *scrolls.DayClosed) { c.Acceptances = c.Acceptances[:1] }

// results gives the outcome of each named check, or "none" if it was not made.
func results(a *projections.Audit, names ...string) string {
	var all []projections.CheckResult
	for _, name := range names {
		result := projections.CheckResult("none")
		if i := slices.IndexFunc(a.Checks, func(c projections.AuditCheck) bool { return c.Check == name }); i >= 0 {
			result = a.Checks[i].Result
		}
		all = append(all, result)
	}
	return fmt.Sprint(all)
}

func TestAuditFindsAClosingThatLies(t *testing.T) {
	type closing = scrolls.DayClosed
	for name, c := range map[string]struct {
		audited, changed scrolls.Date
		change           func(*closing)
		want             string // of the closing, the day before and the day after
	}{
		"no lie, first day":        {march1, march1, func(*closing) {}, "[passed passed passed]"},
		"no lie":                   {march2, march2, func(*closing) {}, "[passed passed passed]"},
		"no lie, last day":         {march3, march3, func(*closing) {}, "[passed passed skipped]"},
		"digest":                   {march2, march2, func(c *closing) { c.SHA256[0]++ }, "[failed passed passed]"},
		"root":                     {march2, march2, func(c *closing) { c.Root[0]++ }, "[failed passed passed]"},
		"count":                    {march2, march2, func(c *closing) { c.Count++ }, "[failed passed passed]"},
		"entries":                  {march2, march2, dropAnEntry, "[failed passed failed]"},
		"root of the day before":   {march2, march1, func(c *closing) { c.Root[0]++ }, "[passed failed passed]"},
		"link of the day after":    {march2, march3, func(c *closing) { c.PrevRoot[0]++ }, "[passed passed failed]"},
		"a later day has no link":  {march2, march2, func(c *closing) { c.PrevRoot = scrolls.Digest{} }, "[failed failed passed]"},
		"the first day has a link": {march1, march1, func(c *closing) { c.PrevRoot[0]++ }, "[failed failed passed]"},
	} {
		t.Run(name, func(t *testing.T) {
			l := rewrite(t, threeDays(t), closingOf(c.changed, c.change))
			a := Must(projections.AuditDay(t.Context(), l, c.audited, projections.AuditOptions{}))(t)
			Equal(t, a.Summary, results(a, "closing", "previous_day", "next_day"), c.want)
			Equal(t, "failed", a.Overall == verifier.Failure, strings.Contains(c.want, "failed"))
		})
	}
}

func TestNoExportOfADayThatDiffersFromItsClosing(t *testing.T) {
	for name, change := range map[string]func(*scrolls.DayClosed){
		"digest":  func(c *scrolls.DayClosed) { c.SHA256[0]++ },
		"root":    func(c *scrolls.DayClosed) { c.Root[0]++ },
		"link":    func(c *scrolls.DayClosed) { c.PrevRoot[0]++ },
		"entries": dropAnEntry,
	} {
		t.Run(name, func(t *testing.T) {
			l := rewrite(t, threeDays(t), closingOf(march2, change))
			var out bytes.Buffer
			for _, err := range []error{
				projections.WriteArtifact(t.Context(), &out, l, march2),
				ErrorOf(projections.WriteBundle(t.Context(), t.TempDir(), l, sitetest.Day("2026-03-02", "A"))),
			} {
				Fails(t, err, "but its closing recorded")
				Equal(t, "it is damage", errors.Is(err, eventlog.ErrDamaged), true)
			}
			Equal(t, "bytes written", out.Len(), 0)
		})
	}
}

// The digest covers the false root, so only the verifier can tell.
func TestNoExportOfABundleThatDoesNotVerify(t *testing.T) {
	s := threeDays(t)
	var artifact bytes.Buffer
	OK(t, projections.WriteArtifact(t.Context(), &artifact, s.Ledger, march2))
	day := Must(vtl.ReadDay(&artifact, int64(artifact.Len())))(t)
	l := rewrite(t, s, closingOf(march2, func(c *scrolls.DayClosed) {
		c.Root[0]++
		c.SHA256 = vtl.DayOf(day.Site, day.Date, day.PrevRoot, c.Root, day.Leaves()).Digest()
	}))
	Fails(t, ErrorOf(projections.WriteBundle(t.Context(), t.TempDir(), l, sitetest.Day("2026-03-02", "A"))), "does not verify")
}

func TestABundleIsComparedWithTheRecordsNotTheClosing(t *testing.T) {
	genuine := threeDays(t).Bundle("b", sitetest.Day("2026-03-02", "A"))
	l := rewrite(t, threeDays(t), closingOf(march2, dropAnEntry))
	a := Must(projections.AuditDay(t.Context(), l, march2, projections.AuditOptions{Against: genuine}))(t)
	Equal(t, "checks", results(a, "closing", "bundle", "comparison"), "[failed passed failed]")
	says(t, []string{a.Summary}, "Rebuilding the day gives 1 record", "1 record only in the bundle")
}

func TestAuditOfADamagedScrollGivesNoFigures(t *testing.T) {
	ofType := func(name string) func(scrolls.Event) bool {
		return func(e scrolls.Event) bool { return e.Type() == name }
	}
	framesOf := func(date scrolls.Date) func(scrolls.Event) bool {
		return func(e scrolls.Event) bool {
			frames, ok := e.Body.(*scrolls.FramesAccepted)
			return ok && frames.Date == date
		}
	}
	for name, damaged := range map[string]func(scrolls.Event) bool{
		"frames": framesOf(march2), "frames of the day after": framesOf(march3), "closings": ofType("day_closed"),
		"rejections": ofType("frames_rejected"), "devices": ofType("device_enrolled"), "timestamps": ofType("timestamped"),
		"receipts": ofType("receipt_issued"), "photos": ofType("media_recorded"), "Guardian anchors": ofType("guardian_signed"),
	} {
		t.Run(name, func(t *testing.T) {
			s := threeDays(t)
			s.Capture(hourly(key1, 26, 9))
			s.CloseAndStamp()
			s.Clock.Set(march2.Start())
			Must(s.AddMedia(t.Context(), []scrolls.MediaFile{{AssetHash: cpp.Hash{1}, AssetType: cpp.Image, MimeType: "image/png"}}, scrolls.MediaOptions{}))(t)
			l := rewrite(t, s, func(e scrolls.Event) any {
				if damaged(e) {
					return "no event"
				}
				return nil
			})
			a := Must(projections.AuditDay(t.Context(), l, march2, projections.AuditOptions{}))(t)
			Equal(t, a.Summary, fmt.Sprint(a.Overall, " ", a.Damaged, a.Accepted, a.Rejected, len(a.Devices), " ", results(a, "scrolls")), "failed true 0 0 0 [failed]")
		})
	}
}

func TestAuditFindsAGuardianAnchorThatTheScrollsDoNotGive(t *testing.T) {
	s := threeDays(t)
	Must(s.SignGuardian())(t)
	l := rewrite(t, s, changing(func(g *scrolls.GuardianSigned) { g.SHA256[0]++ }))
	a := Must(projections.AuditDay(t.Context(), l, march2, projections.AuditOptions{}))(t)
	Equal(t, a.Summary, results(a, "guardian", "scrolls"), "[none failed]")
}

func TestNoExportOfDamagedFrames(t *testing.T) {
	l := rewrite(t, threeDays(t), changing(func(f *scrolls.FramesAccepted) { f.Date++ }))
	Fails(t, projections.WriteArtifact(t.Context(), new(bytes.Buffer), l, march2), "holds no frames of that day")
	Fails(t, ErrorOf(projections.WriteBundle(t.Context(), t.TempDir(), l, sitetest.Day("2026-03-02", "A"))), "holds no frames of that day")
}
