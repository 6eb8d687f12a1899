// Package sitetest sets up ledgers and frames for tests.
package sitetest

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// Date parses a date that the test spells out.
func Date(text string) vtl.Date { return Time(text + "T00:00:00Z").Date() }

// Time parses a time that the test spells out.
func Time(text string) vtl.Time {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		panic(err)
	}
	return vtl.TimeOf(t)
}

// A Clock stands still until it is set.
type Clock struct{ now atomic.Int64 }

// Now returns the time.
func (c *Clock) Now() time.Time { return vtl.Time(c.now.Load()).UTC() }

// Set sets the time.
func (c *Clock) Set(t vtl.Time) { c.now.Store(int64(t)) }

// Credential returns a fixed credential for a device's n-th key.
func Credential(id vtl.DeviceID, n int) scrolls.Credential {
	key := vtl.Sum(fmt.Appendf(nil, "key %d of device %d", n, id))
	salt := vtl.Sum(key[:])
	return scrolls.Credential{Device: id, Key: vtl.Key(key), Salt: vtl.Salt(salt[:])}
}

// Frame seals a payload into a line, with its ending.
func Frame(c scrolls.Credential, counter uint32, payload string) string {
	cipher, err := vtl.NewCipher(c.Key, c.Salt)
	if err != nil {
		panic(err)
	}
	return string(cipher.Seal(nil, vtl.Header{Device: c.Device, Kind: vtl.KindEnv, Counter: counter}, []byte(payload))) + "\n"
}

// Frames returns a line for each counter, whose payload holds that counter.
func Frames(c scrolls.Credential, counters ...uint32) string {
	var lines strings.Builder
	for _, n := range counters {
		lines.WriteString(Frame(c, n, fmt.Sprintf(`{"n":%d}`, n)))
	}
	return lines.String()
}

// At puts a capture time before each line.
func At(t vtl.Time, lines string) string {
	var out strings.Builder
	for line := range strings.Lines(lines) {
		fmt.Fprintf(&out, "%s %s", t, line)
	}
	return out.String()
}

// WriteLoad writes a capture of one day: n frames of about 220 bytes, from 1,000
// devices whose counters go on from those of the days before.
func WriteLoad(w io.Writer, date vtl.Date, daysBefore, n int) error {
	var ciphers []*vtl.Cipher
	for _, c := range LoadDevices() {
		cipher, err := vtl.NewCipher(c.Key, c.Salt)
		if err != nil {
			return err
		}
		ciphers = append(ciphers, cipher)
	}
	var line, payload []byte
	for i := range n {
		device, serial := i%len(ciphers), daysBefore*n+i
		payload = fmt.Appendf(payload[:0], `{"temp_c":%d.%d,"rh":%d,"battery_mv":%d,"lux":%d}`, 15+serial%11, serial%10, 30+serial%53, 3000+serial%601, serial%9973)
		line = fmt.Appendf(line[:0], "%s ", date.Start()+vtl.Time(int64(i)*86400/int64(n)))
		line = ciphers[device].Seal(line, vtl.Header{Device: vtl.DeviceID(device), Kind: vtl.KindEnv, Counter: uint32(serial / len(ciphers))}, payload)
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// LoadDevices returns the devices of WriteLoad.
func LoadDevices() (devices []scrolls.Credential) {
	for id := range vtl.DeviceID(1000) {
		devices = append(devices, Credential(id, 1))
	}
	return devices
}

// A Site is a site in a temporary folder, with the embedded authority and a clock
// that starts at noon on 2026-06-01.
type Site struct {
	*site.Site
	internals
	Clock *Clock
	tb    testing.TB
}

// internals lets a test reach past the operations. Where names collide, the site's wins.
type internals struct {
	*scrolls.Ledger
	Node *replica.Node
}

// Use replaces the site with one that the test has opened.
func (s *Site) Use(opened *site.Site) {
	s.Site = opened
	s.Ledger, s.Node = site.Internals(opened)
}

// Wrap returns a site that the test has opened, and will close.
func Wrap(tb testing.TB, opened *site.Site) *Site {
	s := &Site{tb: tb}
	s.Use(opened)
	return s
}

// Operator makes a request in the operator's name.
var Operator = scrolls.Request{Actor: scrolls.Operator}

// New returns an empty site, which is closed when the test ends.
func New(tb testing.TB, id string, devices ...scrolls.Credential) *Site {
	tb.Helper()
	s := &Site{Clock: &Clock{}, tb: tb}
	s.Clock.Set(Time("2026-06-01T12:00:00Z"))
	s.Use(testenv.Must(site.Init(tb.TempDir(), id, site.Settings{TSA: []string{site.Local}}, site.Options{Now: s.Clock.Now}))(tb))
	tb.Cleanup(func() { _ = s.Close() }) // the test may have closed it
	testenv.Must(s.Enrol(devices...))(tb)
	return s
}

// FromVectors returns the site of testvectors/telemetry, with its five days closed
// and stamped by the embedded authority.
func FromVectors(tb testing.TB) *Site {
	tb.Helper()
	s := New(tb, "an-001", Devices(tb, testenv.Vector("telemetry", "devices.csv"))...)
	s.Capture(string(testenv.ReadFile(tb, testenv.Vector("telemetry", "capture.log"))))
	s.CloseAndStamp()
	return s
}

// Devices reads a list of devices.
func Devices(tb testing.TB, path string) (devices []scrolls.Credential) {
	tb.Helper()
	for _, c := range testenv.Must(frames.Devices(bytes.NewReader(testenv.ReadFile(tb, path))))(tb) {
		devices = append(devices, scrolls.Credential(c))
	}
	return devices
}

// Reopen closes the site and opens it again.
func (s *Site) Reopen() {
	s.tb.Helper()
	testenv.OK(s.tb, s.Close())
	s.Use(testenv.Must(site.Open(s.tb.Context(), s.Dir, site.Options{Now: s.Clock.Now}))(s.tb))
}

// RestoreFrom replaces the site with one restored from a backup.
func (s *Site) RestoreFrom(backup string) {
	s.tb.Helper()
	testenv.OK(s.tb, s.Close())
	data := testenv.ReadFile(s.tb, backup)
	s.Use(testenv.Must(site.Restore(s.tb.Context(), bytes.NewReader(data), s.tb.TempDir(), scrolls.Cause{By: "test"}, site.Options{Now: s.Clock.Now}))(s.tb))
}

// BackUp writes a backup with the keys, and returns its path.
func (s *Site) BackUp() string {
	s.tb.Helper()
	path := filepath.Join(s.tb.TempDir(), "site.backup")
	testenv.Must(s.BackupTo(s.tb.Context(), path, scrolls.BackupOptions{Keys: true}))(s.tb)
	return path
}

// Live ingests frames, and returns the reason for each, or "" if it was accepted.
func (s *Site) Live(lines string) []scrolls.Reason {
	s.tb.Helper()
	return s.ingest(lines, false)
}

// Capture is Live for a capture.
func (s *Site) Capture(lines string) []scrolls.Reason {
	s.tb.Helper()
	return s.ingest(lines, true)
}

func (s *Site) ingest(lines string, capture bool) (reasons []scrolls.Reason) {
	s.tb.Helper()
	testenv.Must(s.Ingest(s.tb.Context(), strings.NewReader(lines), scrolls.IngestOptions{Capture: capture, Fate: func(f scrolls.Fate) {
		reasons = append(reasons, "")
		if f.Rejection != nil {
			reasons[len(reasons)-1] = f.Rejection.Reason
		}
	}}))(s.tb)
	return reasons
}

// CloseAndStamp closes the ended days, and has the embedded authority stamp them.
func (s *Site) CloseAndStamp() {
	s.tb.Helper()
	testenv.Must(s.CloseThrough(s.tb.Context(), site.CloseRequest{}))(s.tb)
	testenv.Must(s.Anchor(s.tb.Context(), site.Settings{TSA: []string{site.Local}}))(s.tb)
}

// Bundle exports to a new folder, or to an archive if name ends in .zip, and
// returns its path.
func (s *Site) Bundle(name string, opts projections.BundleOptions) string {
	s.tb.Helper()
	out := filepath.Join(s.tb.TempDir(), name)
	testenv.Must(s.Export(s.tb.Context(), out, opts, Operator))(s.tb)
	return out
}

// Day returns the options for a bundle of one day.
func Day(date string, class verifier.Class) projections.BundleOptions {
	return projections.BundleOptions{From: Date(date), Through: Date(date), Class: class}
}
