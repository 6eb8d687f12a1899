package scrolls_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A run takes a ledger on simulated files through the workload.
type run struct {
	*scrolls.Ledger
	ctx   context.Context
	files vfs.FS
}

// A step is one acknowledged write. It is done again, as a user would, only if
// its effect is not there.
type step struct {
	name  string
	do    func(r *run) error
	there func(r *run) (bool, error)
}

var (
	workDay  = sitetest.Date("2026-03-01")
	workNow  = sitetest.Time("2026-03-02T12:00:00Z")
	operator = scrolls.Request{Actor: scrolls.Operator}
	firstKey = sitetest.Credential(7, 1)
	nextKey  = sitetest.Credential(7, 2)
)

func (r *run) options() scrolls.Options {
	return scrolls.Options{FS: r.files, Now: func() time.Time { return workNow.UTC() }}
}

func (r *run) open() (err error) {
	r.Ledger, err = scrolls.Open("site", r.options())
	return err
}

// workload is every kind of durable write: the store, its format, the keyring and attachments.
func workload() []step {
	steps := []step{
		{"create", func(r *run) (err error) {
			r.Ledger, err = scrolls.Create("site", "north", r.options())
			return err
		}, func(*run) (bool, error) { return true, nil }},
		{"enrol", func(r *run) error {
			_, err := r.Enrol(firstKey)
			return err
		}, holdsKey(firstKey)},
		sending(firstKey, true, 1, 2, 3),
		sending(firstKey, true, 5, 4),
		{"reopen", func(r *run) error {
			closing := r.Ledger
			r.Ledger = nil
			if err := closing.Close(); err != nil {
				return err
			}
			return r.open()
		}, func(*run) (bool, error) { return true, nil }},
		{"rekey", func(r *run) error {
			_, err := r.Rekey(scrolls.Cause{}, nextKey)
			return err
		}, holdsKey(nextKey)},
		sending(nextKey, true, 6, 7),
		relaying(byFile, 10, 11),
		{"close", func(r *run) error {
			_, err := r.CloseDays(r.ctx, workDay, nil)
			return err
		}, func(r *run) (bool, error) {
			day, err := r.Day(workDay)
			return day.Closed, err
		}},
		sending(nextKey, false, 8, 9),
		relaying(byWebhook, 11, 12),
	}
	return slices.Concat(steps, evidenceSteps(), mediaSteps())
}

func evidenceSteps() []step {
	receipts := func(n int) func(r *run) (bool, error) {
		return func(r *run) (bool, error) {
			documents, err := r.Documents()
			i := slices.IndexFunc(documents, func(d scrolls.Document) bool { return d.ID == "deed" })
			if i < 0 || err != nil {
				return false, err
			}
			if content, err := r.DocumentContent(documents[i]); err != nil || string(content) != "text" {
				return false, errors.Join(err, fmt.Errorf("the document reads %q", content))
			}
			return documents[i].Receipts >= uint64(n), nil
		}
	}
	return []step{
		{"guard", func(r *run) error {
			_, err := r.GuardClosings()
			return err
		}, func(r *run) (bool, error) { return r.Whole(scrolls.Guardian).To == 1, nil }},
		{"anchor", stampDay, func(r *run) (bool, error) {
			anchors, err := projections.AnchorsOf(r.Ledger, scrolls.DaySubject(workDay))
			if day, _ := r.Day(workDay); !day.Closed {
				return false, nil
			}
			return anchors.TSA != nil, err
		}},
		{"document", func(r *run) error {
			_, _, err := r.AddDocument(scrolls.NewDocument{ID: "deed", Filename: "deed.txt", Content: []byte("text")}, operator)
			return err
		}, receipts(1)},
		{"receipt", func(r *run) error {
			_, err := r.AddReceipt(scrolls.Statement{Document: "deed", Type: "document_review"}, operator)
			return err
		}, receipts(2)},
	}
}

// photographer is in a capture's erasable content, and nowhere else.
const photographer = "Name To Erase"

func mediaSteps() []step {
	events := func(n uint64) func(r *run) (bool, error) {
		return func(r *run) (bool, error) {
			media, err := r.Media(r.ctx, r.Latest(), r.Whole(scrolls.Provenance))
			return uint64(len(media)) >= n, err
		}
	}
	return []step{
		{"capture", func(r *run) error {
			photo := cpp.AssetOf(mediatype.Info{SHA256: [32]byte{1}, Type: mediatype.PNG}, "")
			_, err := r.AddMedia(r.ctx, []scrolls.MediaFile{photo}, scrolls.MediaOptions{SignerName: photographer})
			return err
		}, events(1)},
		{"erase", func(r *run) error {
			media, err := r.Media(r.ctx, r.Latest(), r.Whole(scrolls.Provenance))
			if err == nil {
				_, err = r.DeleteMedia(r.ctx, media[0].ID, "PRIVACY")
			}
			return err
		}, events(2)},
	}
}

func stampDay(r *run) error {
	about := scrolls.Stamped{Subject: scrolls.DaySubject(workDay)}
	authority, err := r.Authority()
	if err != nil {
		return err
	}
	if about.SHA256, err = r.DigestOf(about.Subject); err != nil {
		return err
	}
	response, err := authority.Stamp(about.SHA256, workNow.UTC())
	if err != nil {
		return err
	}
	stamp, err := scrolls.NewTimestamped(about, "local", response, nil)
	if err != nil {
		return err
	}
	return r.RecordAnchors(stamp)
}

func holdsKey(key scrolls.Credential) func(*run) (bool, error) {
	return func(r *run) (bool, error) {
		devices, err := r.Devices()
		epoch := map[scrolls.Credential]uint32{firstKey: 1, nextKey: 2}[key]
		return len(devices) > 0 && devices[0].Epoch >= epoch, err
	}
}

// sending ingests frames and a line of junk. Its effect is there once each is.
func sending(key scrolls.Credential, captured bool, counters ...uint32) step {
	lines := sitetest.Frames(key, counters...) + "junk\n"
	if captured {
		lines = sitetest.At(workNow-24*60*60, lines)
	}
	return step{fmt.Sprint("frames ", counters), func(r *run) error {
		_, err := r.Ingest(r.ctx, strings.NewReader(lines), scrolls.IngestOptions{Capture: captured})
		return err
	}, holdsCounters(counters)}
}

// relaying records uplinks of one device.
func relaying(by relay.Voucher, counters ...uint32) step {
	var uplinks []sitetest.Uplink
	for _, n := range counters {
		uplinks = append(uplinks, sitetest.NewUplink(1, n, (workDay.Start()+scrolls.Time(n)).UTC()))
	}
	return step{fmt.Sprint("uplinks ", counters), func(r *run) error {
		_, err := r.Relay(by, sitetest.Messages(uplinks...))
		return err
	}, holdsCounters(counters)}
}

func holdsCounters(counters []uint32) func(*run) (bool, error) {
	return func(r *run) (bool, error) {
		have, err := r.counters()
		return !slices.ContainsFunc(counters, func(n uint32) bool { return !slices.Contains(have, uint64(n)) }), err
	}
}

func (r *run) counters() (counters []uint64, err error) {
	err = projections.EachRecord(r.ctx, r.Ledger, projections.Filter{From: workDay, Through: workDay + 1}, func(a projections.Accepted) error {
		counters = append(counters, a.Counter)
		return nil
	})
	slices.Sort(counters)
	return counters, err
}

// checkSurvivor opens what a fault left. It requires each acknowledged step, then
// finishes the workload, and requires a sound ledger with each frame once.
func checkSurvivor(t *testing.T, files vfs.FS, acknowledged int) {
	t.Helper()
	r, steps := &run{ctx: t.Context(), files: files}, workload()
	if err := r.open(); errors.Is(err, scrolls.ErrNoLedger) && acknowledged == 0 {
		OK(t, steps[0].do(r))
	} else {
		OK(t, err)
	}
	r.checkSound(t)
	captured, erased := Must(steps[len(steps)-2].there(r))(t), Must(steps[len(steps)-1].there(r))(t)
	Equal(t, "the capture's content is on disk", scrolls.OnDisk(t, files, photographer), captured && !erased)
	for i, s := range steps {
		switch there := Must(s.there(r))(t); {
		case there:
		case i < acknowledged:
			t.Fatalf("step %q was acknowledged, and is lost", s.name)
		default:
			OK(t, s.do(r))
			Equal(t, s.name+" is there", Must(s.there(r))(t), true)
		}
	}
	r.checkSound(t)
	Equal(t, "counters", Must(r.counters())(t), []uint64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12})
	OK(t, relaying(byFile, 10, 11, 12).do(r))
	Equal(t, "records, once the uplinks have come again", len(Must(r.counters())(t)), 12)
	OK(t, r.Close())
}

func (r *run) checkSound(t *testing.T) {
	t.Helper()
	checked := Must(r.Check(r.ctx, nil))(t)
	Equal(t, "the cache is stale", checked.StaleCache, false)
	Equal(t, "keys that the keyring lacks", len(checked.MissingKeys), 0)
}
