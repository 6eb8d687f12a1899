// Package demo runs a small simulated site from its first frame to a caught
// forgery, a signed photo and a ProofBundle. It uses no network, and leaves its
// files to explore.
package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A Result is what the demo did.
type Result struct {
	Dir string `json:"dir"`
	scrolls.Tally
	Imported    uint64                   `json:"imported"` // readings of the logger's file
	Days        []projections.DaySummary `json:"days"`
	Genuine     *verifier.Report         `json:"genuine"`
	Tampered    *verifier.Report         `json:"tampered"`
	Photo       *verifier.Report         `json:"photo"`
	ProofBundle *verifier.Report         `json:"proofbundle"`
}

var (
	settings = site.Settings{TSA: []string{site.Local}}
	operator = scrolls.Request{Actor: scrolls.Operator}
)

type run struct {
	Result
	say         func(format string, args ...any)
	site        *site.Site
	first, last vtl.Date
	trust       verifier.Options
}

// Run runs the demo in dir, which must be new or empty, and tells the story
// through say. It fails if the ledger does not behave as told.
func Run(ctx context.Context, dir string, say func(format string, args ...any)) (Result, error) {
	if err := durable.CheckFree(dir); err != nil {
		return Result{}, err
	}
	today := vtl.TimeOf(time.Now()).Date()
	r := &run{Result: Result{Dir: dir}, say: say, first: today - days, last: today - 1}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Result{}, err
	}
	var err error
	if r.site, err = site.Init(r.path("ledger"), siteID, settings, site.Options{}); err != nil {
		return Result{}, err
	}
	for _, step := range []func(context.Context) error{r.ingest, r.importLogger, r.close, r.export, r.tamper, r.photograph, r.prove} {
		if err = step(ctx); err != nil {
			break
		}
	}
	return r.Result, errors.Join(err, r.site.Close())
}

func (r *run) path(elem ...string) string { return filepath.Join(r.Dir, filepath.Join(elem...)) }

func (r *run) ingest(ctx context.Context) error {
	devices := site.NewCredentials(sensorIDs)
	capture, err := simulate(devices, r.first)
	if err != nil {
		return err
	}
	_, err = r.site.EnrolDevices(devices)
	err = errors.Join(err,
		durable.WriteFile(r.path("devices.csv"), durable.Private, func(w io.Writer) error { return frames.WriteDevices(w, devices) }),
		durable.WriteBytes(r.path("capture.log"), durable.Public, capture))
	if err != nil {
		return err
	}
	r.say("1. Ingest %d days from %d sensors and a logger in a cold store. One frame is replayed and one is forged.", days, len(devices))
	ingested, err := r.site.Ingest(ctx, bytes.NewReader(capture), scrolls.IngestOptions{Capture: true, Fate: func(f scrolls.Fate) {
		if f.Rejection != nil {
			r.say("   rejected line %d, device %d: %s", f.Line, *f.Rejection.Device, f.Rejection.Reason)
		}
	}})
	r.Tally = ingested.Tally
	r.say("   accepted %s", textfile.Count(r.Accepted, "frame"))
	return err
}

func (r *run) close(ctx context.Context) error {
	if _, err := r.site.CloseThrough(ctx, site.CloseRequest{}); err != nil {
		return err
	}
	_, err := r.site.Anchor(ctx, settings)
	if err == nil {
		r.Days, err = r.site.ClosedDays()
	}
	r.say("2. Close the days, and timestamp them with the embedded authority (not independent).")
	for _, day := range r.Days {
		r.say("   %s  %3d records  SHA-256 %.16s…", day.Date, day.Count, day.SHA256.String())
	}
	return err
}

func (r *run) export(ctx context.Context) error {
	_, err := r.site.Export(ctx, r.path("bundle"), projections.BundleOptions{From: r.first, Through: r.last, Class: verifier.ClassA}, operator)
	if err != nil {
		return err
	}
	root, err := os.ReadFile(r.site.Path(site.LocalRootFile))
	if err == nil {
		r.trust.TSARoots, err = tsa.ParseCertificates(root)
	}
	if err == nil {
		r.Genuine, err = verifyGenuine(ctx, r.path("bundle"), r.trust)
	}
	if err != nil {
		return err
	}
	r.say("3. Export a Class A bundle, and verify it from its files alone.")
	r.sayVerdict(r.Genuine)
	return nil
}

// verifyGenuine verifies what must hold.
func verifyGenuine(ctx context.Context, path string, trust verifier.Options) (*verifier.Report, error) {
	report, err := verifier.Verify(ctx, path, trust)
	if err == nil && report.Overall != verifier.Success {
		err = fmt.Errorf("%s should hold, but does not: %s", path, report.Summary)
	}
	return report, err
}

// handOut writes a role's public key, and returns the trust of someone who was given it.
func (r *run) handOut(ctx context.Context, name string, role scrolls.KeyRole) (verifier.Options, error) {
	trust := r.trust
	keys, err := r.site.PublicKeys(ctx, site.KeyRequest{Role: role})
	if err != nil {
		return trust, err
	}
	trust.Keys, err = verifier.ParseKeys(keys.Text())
	return trust, errors.Join(err, durable.WriteBytes(r.path(name), durable.Public, keys.Text()))
}

// tamper hides the warmest reading of the day on which the door stood open.
func (r *run) tamper(ctx context.Context) error {
	if err := os.CopyFS(r.path("tampered"), os.DirFS(r.path("bundle"))); err != nil {
		return err
	}
	var encoder vtl.PayloadEncoder
	member := func(value float64) []byte {
		payload, _ := encoder.Append(nil, fmt.Appendf(nil, `{"temp_c":%.1f}`, value)) // always valid
		return payload[1:]
	}
	records, err := fs.Glob(os.DirFS(r.path("tampered")), vtl.RecordsDir+"/*/*.cbor")
	if err != nil {
		return err
	}
	for _, name := range records {
		path := r.path("tampered", name)
		record, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if !bytes.Contains(record, member(peak)) {
			continue
		}
		if err := durable.WriteBytes(path, durable.Public, bytes.Replace(record, member(peak), member(usual), 1)); err != nil {
			return err
		}
		break
	}
	if r.Tampered, err = verifier.Verify(ctx, r.path("tampered"), r.trust); err != nil {
		return err
	}
	r.say("4. In a copy, change one reading from %.1f °C to %.1f °C, and verify again.", peak, usual)
	r.sayVerdict(r.Tampered)
	if r.Tampered.Overall != verifier.Failure {
		return errors.New("the changed reading was not caught")
	}
	return nil
}

func (r *run) sayVerdict(report *verifier.Report) {
	if report.Overall == verifier.Success {
		shown, _, _ := strings.Cut(report.Summary, ". ")
		r.say("   OK: %s.", shown)
		return
	}
	what, _, _ := strings.Cut(report.Failures[0].Detail, ":")
	r.say("   FAILED: %s: %s.", report.Failures[0].Path, what)
}
