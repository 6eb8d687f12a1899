package projections

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A Selection chooses the records of a Class B bundle. Each condition that is set
// must hold, and one with none set chooses nothing.
type Selection = vtl.Selection

// A Layout is how a bundle stores a day's records.
type Layout string

// The layouts. The zero value takes Files for a day of up to 10,000 records, and
// Sequence above that.
const (
	Files    Layout = "files"    // one file each
	Sequence Layout = "sequence" // one CBOR sequence
)

const maxRecordFiles = 10_000

// BundleOptions say what a bundle holds.
type BundleOptions struct {
	From, Through scrolls.Date // both included
	Class         verifier.Class
	Layout        Layout
	// Selection and Reason are for Class B, and go into its policy file.
	Selection Selection
	Reason    string
	// Progress, if not nil, is told how many of all steps are done. The first half is the
	// writing, and the second the check of what was written.
	Progress func(done, total uint64)
}

// Check reports a contradiction in the options.
func (o BundleOptions) Check() error {
	s := o.Selection
	switch {
	case o.From > o.Through:
		return fmt.Errorf("the range ends on %s, before it starts on %s", o.Through, o.From)
	case !slices.Contains([]verifier.Class{verifier.ClassA, verifier.ClassB, verifier.ClassC}, o.Class):
		return errors.New("the class must be A, B or C")
	case !slices.Contains([]Layout{"", Files, Sequence}, o.Layout):
		return fmt.Errorf("%.20q is not a layout of records; use files or sequence", o.Layout)
	case o.Class != verifier.ClassB && (!s.Empty() || o.Reason != ""):
		return fmt.Errorf("only Class B chooses records and gives a reason; Class %s does not", o.Class)
	case s.From != nil && s.Until != nil && *s.From >= *s.Until:
		return fmt.Errorf("the chosen time ends at %s, which is not after its start at %s", s.Until, s.From)
	case !utf8.ValidString(o.Reason) || utf8.RuneCountInString(o.Reason) > 1000:
		return errors.New("the reason must be UTF-8 text of at most 1000 characters")
	}
	return nil
}

// ErrNoProof means that a Class C bundle was asked for a day with no timestamp.
var ErrNoProof = errors.New("has no timestamp, which is all that Class C shows")

// WriteBundle writes a bundle of closed days into the empty folder dir, verifies
// it, and returns the report, from which the manifests take their checks. The
// verifier is given the roots and policies that the days' anchor events record, and
// no others. After an error, dir holds part of a bundle; remove it.
func WriteBundle(ctx context.Context, dir string, l *scrolls.Ledger, opts BundleOptions) (*verifier.Report, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	opts.Selection.Devices = slices.Compact(slices.Sorted(slices.Values(opts.Selection.Devices)))
	b := &bundleWriter{ledger: l, opts: opts, dir: dir}
	days, trust, err := b.plan()
	if err != nil {
		return nil, err
	}
	for _, day := range days {
		if err := day.write(ctx); err != nil {
			return nil, err
		}
	}

	b.progress(b.records)
	trust.Progress = func(done, total uint64) {
		b.progress(b.records + uint64(float64(b.records)*float64(done)/float64(total)))
	}
	report, err := verifier.Verify(ctx, dir, trust.Options)
	if err != nil {
		return nil, err
	}
	// A day that a wrong clock closed fails by its own timestamp. That is for its reader to see.
	unsound := slices.ContainsFunc(report.Failures, func(f verifier.Fault) bool { return f.Category != verifier.ClaimMismatch })
	if unsound || len(report.Days) != len(days) {
		return nil, errors.New("the bundle that was written does not verify. " + report.Summary)
	}
	for i, day := range days {
		if err := day.writeManifest(report.Days[i].Findings); err != nil {
			return nil, err
		}
	}
	return report, nil
}

type bundleWriter struct {
	ledger        *scrolls.Ledger
	opts          BundleOptions
	dir           string
	records, read uint64 // in all days, and so far
}

// progress counts each record twice: once written and once verified.
func (b *bundleWriter) progress(done uint64) {
	if b.opts.Progress != nil {
		b.opts.Progress(done, 2*b.records)
	}
}

// plan finds each day's events, so that a day that cannot be exported is named
// before any work is done.
func (b *bundleWriter) plan() (days []*dayWriter, trust recordedTrust, err error) {
	for date := b.opts.From; date <= b.opts.Through; date++ {
		day := &dayWriter{bundleWriter: b, date: date, listed: make(map[string]vtl.ArtifactRef), recordsDir: vtl.RecordsDir}
		if b.opts.From < b.opts.Through {
			day.recordsDir = path.Join(vtl.RecordsDir, date.String())
		}
		if _, day.closing, err = b.ledger.Closing(date); err != nil {
			return nil, trust, err
		}
		best, err := bestAnchors(b.ledger, scrolls.DaySubject(date), b.ledger.Latest().Number)
		if err == nil && best.empty() && b.opts.Class == verifier.ClassC {
			err = fmt.Errorf("%s %w", date, ErrNoProof)
		}
		if err = errors.Join(err, trust.add(best)); err != nil {
			return nil, trust, err
		}
		day.proofs = best.proofs()
		days, b.records = append(days, day), b.records+day.closing.Count
	}
	return days, trust, nil
}

// A dayWriter writes one day of a bundle.
type dayWriter struct {
	*bundleWriter
	date       scrolls.Date
	closing    *scrolls.DayClosed
	proofs     receipt.Proofs
	recordsDir string
	listed     map[string]vtl.ArtifactRef
}

func (d *dayWriter) write(ctx context.Context) error {
	day, disclosed, err := d.writeRecords(ctx)
	if err != nil {
		return err
	}
	files := map[vtl.Artifact]func(io.Writer) error{
		vtl.DayCBOR: day.WriteCBOR,
		// In the form that sha256sum -c reads.
		vtl.DaySHA256: writeBytes(fmt.Appendf(nil, "%s  %s\n", d.closing.SHA256, path.Base(vtl.DayCBOR.Path(d.date)))),
	}
	for kind, proof := range map[vtl.Artifact][]byte{vtl.DayOTS: d.proofs.OTS, vtl.DayTSR: d.proofs.TSA, vtl.DayPeers: d.proofs.Peers} {
		if proof != nil {
			files[kind] = writeBytes(proof)
		}
	}
	if d.proofs.OTS != nil {
		files[vtl.DayOTSMeta] = writeJSON(vtl.Sidecar{Artifact: vtl.DayCBOR.Path(d.date), ArtifactSHA256: d.closing.SHA256, Proof: vtl.DayOTS.Path(d.date)})
	}
	if d.opts.Class != verifier.ClassC {
		files[vtl.DayJSON], files[vtl.DayBlock] = day.WriteJSON, day.Batches[0].WriteJSON
	}
	if d.opts.Class == verifier.ClassB {
		files[vtl.WithheldPolicy] = writeJSON(vtl.Policy{
			Format: vtl.PolicyFormat, DaySHA256: d.closing.SHA256, Selection: d.opts.Selection,
			Disclosed: disclosed, Withheld: d.closing.Count - disclosed, Reason: d.opts.Reason,
		})
	}
	if err := d.writeListed(files); err != nil {
		return err
	}
	if err := checkDigest(d.listed[vtl.DayCBOR.Key].SHA256, d.closing); err != nil {
		return err
	}
	// The verifier needs a manifest to read. This draft claims nothing.
	notRun := verifier.ChannelState{Status: verifier.Skipped, Reason: "not run yet"}
	draft := verifier.Findings{
		Executed: []vtl.Check{},
		Channels: map[verifier.Channel]verifier.ChannelState{verifier.OTS: notRun, verifier.TSA: notRun, verifier.Peers: notRun},
	}
	for _, check := range vtl.StandardChecks() {
		draft.Skipped = append(draft.Skipped, vtl.SkippedCheck{Check: check, Reason: notRun.Reason})
	}
	return d.writeManifest(draft)
}

// writeRecords replays the day and writes the records that the class discloses.
func (d *dayWriter) writeRecords(ctx context.Context) (day *vtl.Day, disclosed uint64, err error) {
	chosen := d.opts.Selection.Matcher()
	replay := func(store func(record []byte) error) (err error) {
		day, err = replayClosed(ctx, d.ledger, d.closing, func(a scrolls.Acceptance) error {
			if d.read++; d.read%1024 == 0 {
				d.progress(d.read)
			}
			if d.opts.Class != verifier.ClassA && !chosen(a.Record) {
				return nil
			}
			disclosed++
			return store(a.Encoded)
		})
		return err
	}
	sequence := d.opts.Layout == Sequence
	if d.opts.Layout == "" && d.closing.Count > maxRecordFiles {
		if sequence = d.opts.Class == verifier.ClassA; !sequence && !d.opts.Selection.Empty() {
			// Only a first pass tells how many records the selection chooses.
			read := d.read
			if err := replay(func([]byte) error { return nil }); err != nil {
				return nil, 0, err
			}
			sequence, disclosed, d.read, day = disclosed > maxRecordFiles, 0, read, nil
		}
	}

	if !sequence || d.opts.Class != verifier.ClassA && d.opts.Selection.Empty() {
		err = replay(func(record []byte) error {
			_, err := d.create(fmt.Sprintf("%s/%06d.cbor", d.recordsDir, disclosed-1), writeBytes(record))
			return err
		})
		return day, disclosed, err
	}
	d.listed[vtl.SequenceKey], err = d.create(d.recordsDir+"/records"+vtl.SequenceSuffix, func(w io.Writer) error {
		return replay(func(record []byte) error { return writeBytes(record)(w) })
	})
	return day, disclosed, err
}

var classLabels = map[verifier.Class]string{
	verifier.ClassA: "every record of the day",
	verifier.ClassB: "controlled disclosure; not publicly recomputable",
	verifier.ClassC: "existence and timestamp evidence only",
}

func (d *dayWriter) writeManifest(found verifier.Findings) error {
	m := vtl.Manifest{
		Version: 1, Date: &d.date, Site: new(d.ledger.Site()), Artifacts: d.listed,
		Anchoring: vtl.Anchoring{Channels: make(map[vtl.Channel]vtl.ChannelClaim), Overall: string(found.Overall)},
		Bundle: vtl.BundleClaims{
			Class: d.opts.Class, Profile: vtl.Profile, Label: classLabels[d.opts.Class],
			Executed: found.Executed, Skipped: found.Skipped,
		},
	}
	if d.opts.Class != verifier.ClassC {
		m.RecordsDir = d.recordsDir
	}
	for channel, state := range found.Channels {
		claim := vtl.ChannelClaim{Enabled: new(state.Status != vtl.Missing), Status: state.Status, Reason: state.Reason, Independent: state.Independent}
		if state.Status == vtl.Verified {
			claim.Detail = fmt.Sprintf("existed by %s according to %s, under the trust that the ledger records", vtl.TimeOf(state.Time), state.Authority)
		}
		m.Anchoring.Channels[channel] = claim
	}
	// The verifier saw only the draft.
	if err := m.Validate(); err != nil {
		return fmt.Errorf("the manifest of %s: %w", d.date, err)
	}
	_, err := d.create(vtl.DayManifest.Path(d.date), writeJSON(m))
	return err
}
