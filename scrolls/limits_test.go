package scrolls_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// rejection returns why the one frame in a text was rejected, if it was.
func rejection(t *testing.T, s *sitetest.Site, line string, capture bool) (err error) {
	err = errors.New("there is no frame")
	Must(s.Ingest(t.Context(), strings.NewReader(line), scrolls.IngestOptions{Capture: capture, Fate: func(f scrolls.Fate) {
		if err = nil; f.Rejection != nil {
			err = fmt.Errorf("%s: %s", f.Rejection.Reason, f.Rejection.Detail)
		}
	}}))(t)
	return err
}

// paddedTo gives a frame an unknown member, so that it has size bytes before its ending.
func paddedTo(size int, frame string) string {
	return `{"x":"` + strings.Repeat("a", size+1-len(frame)-len(`"x":"",`)) + `",` + frame[1:]
}

func TestFrameLimits(t *testing.T) {
	device := sitetest.Credential(65535, 1)
	s, counter := sitetest.New(t, "site", device), uint32(1<<32-50)
	frame := func(payload string) string { counter++; return sitetest.Frame(device, counter, payload) }
	live := func(line string) error { return rejection(t, s, line, false) }
	capture := func(at vtl.Time) error { return rejection(t, s, sitetest.At(at, frame("{}")), true) }

	Limit(t, "a frame", 64<<10, "64 KiB", func(n int) error { return live(paddedTo(n, frame("{}"))) })
	Limit(t, "JSON's nesting", 32, "32", func(n int) error {
		return live(frame(strings.Repeat(`{"a":`, n) + "0" + strings.Repeat("}", n)))
	})
	Limit(t, "CBOR's nesting", 32, "32", func(n int) error { return live(frame(strings.Repeat("\xa1\x61a", n) + "\x00")) })
	Limit(t, "seconds before 2000", 0, "year 2000", func(n int) error { return capture(sitetest.Time("2000-01-01T00:00:00Z") - vtl.Time(n)) })
	Limit(t, "seconds ahead", 0, "future", func(n int) error { return capture(vtl.TimeOf(s.Now()) + vtl.Time(n)) })
	Limit(t, "a device", 65535, "65535", func(n int) error { return live(strings.Replace(frame("{}"), ":65535", fmt.Sprint(":", n), 1)) })
	Limit(t, "past the last counter", 0, "4294967295", func(n int) error {
		return live(strings.Replace(sitetest.Frame(device, 1<<32-1, "{}"), ":4294967295", fmt.Sprint(":", 1<<32-1+int64(n)), 1))
	})
}

func TestWindowLimits(t *testing.T) {
	device := sitetest.Credential(1, 1)
	for _, window := range []int{64, 65536} {
		for _, direction := range []int{1, -1} {
			Limit(t, "a counter's distance", window, "replay_window_exceeded", func(n int) error {
				s := sitetest.New(t, "site", device)
				if window != 64 {
					OK(t, s.Configure(scrolls.Cause{}, func(p *scrolls.Policy) { p.Window = uint32(window) }, 1))
				}
				s.Live(sitetest.Frames(device, 100_000))
				return rejection(t, s, sitetest.Frames(device, uint32(100_000+direction*n)), false)
			})
		}
	}
	s := sitetest.New(t, "site", device)
	Limit(t, "a window", 65536, "65536", func(n int) error {
		return s.Configure(scrolls.Cause{}, func(p *scrolls.Policy) { p.Window = uint32(n) }, 1)
	})
}

func TestSpoolLimits(t *testing.T) {
	old, next := sitetest.Credential(1, 1), sitetest.Credential(1, 2)
	recovered := func(lines string) error {
		s := sitetest.New(t, "site", old)
		sent := len(s.Live(lines))
		if got := Must(s.Rekey(scrolls.Cause{}, next))(t)[0].Recovered; int(got) != sent {
			return errors.New("not recovered")
		}
		return nil
	}
	Limit(t, "a frame", 4<<10, "not recovered", func(n int) error { return recovered(paddedTo(n, sitetest.Frames(next, 1))) })
	Limit(t, "frames", 256, "not recovered", func(n int) error { return recovered(sitetest.Frames(next, between(1, uint32(n))...)) })
}

func TestTextLimits(t *testing.T) {
	s, operator := sitetest.New(t, "site", sitetest.Credential(1, 1)), scrolls.Request{Actor: scrolls.Operator}
	ascii := func(n int) string { return strings.Repeat("a", n) }
	text := func(n int) string { return strings.Repeat("é", n) } // limits count characters
	Limit(t, "a site's ID", 64, "64", func(n int) error {
		l, err := scrolls.Create(t.TempDir(), ascii(n), scrolls.Options{})
		if err != nil {
			return err
		}
		return l.Close()
	})
	for _, cause := range []func(string) scrolls.Cause{
		func(s string) scrolls.Cause { return scrolls.Cause{By: s} }, func(s string) scrolls.Cause { return scrolls.Cause{Reason: s} },
	} {
		Limit(t, "a cause", 1000, "1000 characters", func(n int) error { return s.Configure(cause(text(n)), func(*scrolls.Policy) {}, 1) })
	}
	add := func(d scrolls.NewDocument) error { _, _, err := s.AddDocument(d, operator); return err }
	for what, try := range map[string]func(string) error{
		"an ID":       func(label string) error { return add(scrolls.NewDocument{ID: label, Filename: "f"}) },
		"a file name": func(label string) error { return add(scrolls.NewDocument{ID: "a", Filename: label}) },
		"a category":  func(label string) error { return add(scrolls.NewDocument{ID: "b", Filename: "f", Category: label}) },
		"a name": func(label string) error {
			return ErrorOf(s.AddActor(scrolls.ActorAdded{DID: "did:vm:human:a", Name: label}))
		},
		"a role": func(label string) error {
			return ErrorOf(s.AddActor(scrolls.ActorAdded{DID: "did:vm:human:b", Role: label}))
		},
		"a recipient": func(label string) error {
			return s.CheckRequest(scrolls.Request{Actor: scrolls.Operator, Recipient: label})
		},
	} {
		Limit(t, what, 255, "255 characters", func(n int) error { return try(text(n)) })
	}
	Limit(t, "a DID", 200, "200", func(n int) error {
		return ErrorOf(s.AddActor(scrolls.ActorAdded{DID: scrolls.DID("did:vm:a:" + ascii(n-9))}))
	})
	Limit(t, "a receipt's fields", 64<<10, "65536 bytes", func(n int) error {
		return ErrorOf(s.AddReceipt(scrolls.Statement{Document: "a", Type: "review", Fields: []byte(`{"x":"` + ascii(n-8) + `"}`)}, operator))
	})

	photo := func(chain string) ([]scrolls.Media, error) {
		return s.AddMedia(t.Context(), []scrolls.MediaFile{{AssetHash: cpp.Hash{1}, AssetType: cpp.Image, MimeType: "image/png"}}, scrolls.MediaOptions{Chain: chain})
	}
	Limit(t, "a chain's name", 64, "64", func(n int) error { return ErrorOf(photo(ascii(n))) })
	Limit(t, "a TOMBSTONE's reason", 64, "64", func(n int) error { return ErrorOf(s.DeleteMedia(t.Context(), Must(photo(""))(t)[0].ID, ascii(n))) })
}

func TestDeviceLimit(t *testing.T) {
	FullSize(t)
	var all []scrolls.Credential
	for id := range 65536 {
		all = append(all, sitetest.Credential(vtl.DeviceID(id), 1))
	}
	s := sitetest.New(t, "site", all...)
	s.Reopen()
	Equal(t, "devices", len(Must(s.Devices())(t)), 65536)
	OK(t, rejection(t, s, sitetest.Frames(all[65535], 1), false))
}

func TestDocumentLimit(t *testing.T) {
	FullSize(t)
	s := sitetest.New(t, "site")
	Limit(t, "a document", 256<<20, "268435456 bytes", func(n int) error {
		_, _, err := s.AddDocument(scrolls.NewDocument{ID: "a", Filename: "f", Content: make([]byte, n)}, scrolls.Request{Actor: scrolls.Operator})
		return err
	})
}
