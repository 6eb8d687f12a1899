package projections

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/bundle"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A Comparison is how a bundle's day differs from the ledger's.
type Comparison struct {
	Bundle BundleSeen `json:"bundle"`
	// ArtifactFields are the members of the two day artifacts that differ.
	ArtifactFields []FieldDifference `json:"artifact_differences"`
	// OnlyInLedger and OnlyInBundle hold every record that the other side lacks,
	// those that Differences pairs up too.
	OnlyInLedger []Accepted   `json:"only_in_ledger"`
	OnlyInBundle []Leaf       `json:"only_in_bundle"`
	Differences  []Difference `json:"differences"`
	// LeftOut are the records that a Class B bundle's policy chooses, and that it does not disclose.
	LeftOut []Accepted `json:"left_out"`
	// BundleWarnings are those of the verifier, which was given no trust.
	BundleWarnings []string `json:"bundle_warnings"`
	// NotCompared are the bundle's other days.
	NotCompared []scrolls.Date `json:"days_not_compared"`

	paired      map[scrolls.Digest]bool
	withheld    uint64
	bundleFlaws []string
}

// BundleSeen describes the day in the bundle that was compared.
type BundleSeen struct {
	Class  verifier.Class `json:"disclosure_class"`
	SHA256 scrolls.Digest `json:"sha256"`
	// Verifies says whether the day holds together by itself, which a bundle
	// that was made afresh does too.
	Verifies bool `json:"verifies"`
}

// A Leaf is one of a bundle's leaves, with its record if the bundle shows it.
type Leaf struct {
	Leaf scrolls.Digest `json:"leaf"`
	*Record
}

// A Difference is two records that share a device and a counter.
type Difference struct {
	Device     uint64            `json:"dev_id"`
	Counter    uint64            `json:"fc"`
	LedgerLeaf scrolls.Digest    `json:"ledger_leaf"`
	BundleLeaf scrolls.Digest    `json:"bundle_leaf"`
	Fields     []FieldDifference `json:"fields"`
}

// A FieldDifference is one value on each side. A side that lacks the field has nil.
type FieldDifference struct {
	Field  string `json:"field"` // such as "payload.temp_c"
	Ledger JSON   `json:"ledger,omitzero"`
	Bundle JSON   `json:"bundle,omitzero"`
}

// theirDay is the audited day in someone's bundle.
type theirDay struct {
	*bundle.Bundle
	date     scrolls.Date
	class    verifier.Class
	artifact *vtl.Day
	digest   vtl.Digest
	records  []string
}

// verifyTheirs verifies the bundle to compare with. That comes before the replay,
// so that the leaves of both are not in memory at once.
func (a *auditor) verifyTheirs(ctx context.Context) (*verifier.Report, error) {
	report, err := verifier.Verify(ctx, a.opts.Against, verifier.Options{})
	if err != nil {
		return nil, err
	}
	if report.Kind != verifier.KindDayBundle {
		return nil, fmt.Errorf("%w: %s is no day bundle", verifier.ErrUnknownKind, a.opts.Against)
	}
	return report, nil
}

func (a *auditor) compare(ctx context.Context, ours *vtl.Day, report *verifier.Report) error {
	a.Comparison = &Comparison{paired: make(map[scrolls.Digest]bool)}
	a.noteLimits(report)
	i := slices.IndexFunc(report.Days, func(d verifier.DayReport) bool { return d.Date == a.Date })
	switch {
	case len(report.Days) == 0:
		a.check("bundle", Failed, "%s", report.Summary)
		return nil
	case i < 0:
		a.check("bundle", Failed, "The bundle does not hold %s; its days run from %s to %s.", a.Date, report.Days[0].Date, report.Days[len(report.Days)-1].Date)
		return nil
	case report.Days[i].Overall != verifier.Success:
		a.check("bundle", Failed, "The bundle does not hold together: %s.", report.Days[i].Failures[0])
	case report.Overall != verifier.Success:
		a.check("bundle", Failed, "This day of the bundle holds together, but the bundle does not: %s.", report.Failures[0])
	default:
		a.Bundle.Verifies = true
		a.check("bundle", Passed, "The bundle holds together by itself, as one made afresh would too.")
	}

	// A bundle that verifies shows no record beyond its artifact's leaves, unless it is
	// of Class C, whose records the verifier does not read.
	day := report.Days[i]
	if err := a.applyPolicy(ctx, day); err != nil {
		return err
	}
	onlyLeaves := a.Bundle.Verifies && day.Class != verifier.ClassC
	if onlyLeaves && a.rebuiltAsClosed && day.SHA256 == a.Closing.SHA256 {
		a.Bundle.Class, a.Bundle.SHA256 = day.Class, day.SHA256
		a.judgeComparison()
		return nil
	}

	theirs, err := openDay(a.opts.Against, a.Date)
	if err != nil {
		a.check("comparison", Failed, "The bundle's day cannot be compared: %v.", err)
		return nil
	}
	defer func() { _ = theirs.Close() }() // nothing was written
	a.Bundle.Class, a.Bundle.SHA256 = theirs.class, theirs.digest
	if err := a.compareRecords(ctx, ours.Leaves(), theirs, onlyLeaves); err != nil {
		return err
	}
	a.compareArtifacts(ours, theirs)
	a.judgeComparison()
	return nil
}

func openDay(path string, date scrolls.Date) (*theirDay, error) {
	files, err := bundle.Open(path)
	if err != nil {
		return nil, err
	}
	theirs := &theirDay{Bundle: files, date: date}
	if err := theirs.read(); err != nil {
		return nil, errors.Join(err, files.Close())
	}
	return theirs, nil
}

func (t *theirDay) read() error {
	manifest, err := t.Manifest(t.date)
	if err != nil {
		return fmt.Errorf("its manifest: %w", err)
	}
	name, nameErr := bundle.Locate(manifest, vtl.DayCBOR, t.date)
	dir, dirErr := bundle.RecordsDir(manifest)
	if err := errors.Join(nameErr, dirErr); err != nil {
		return err
	}
	if t.artifact, t.digest, err = t.ReadDay(name); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	t.class, t.records = manifest.Bundle.Class, t.RecordFiles(dir)
	if t.class != verifier.ClassC {
		return nil
	}
	for _, name := range t.records { // no verifier has read these
		if err := t.EachRecord(name, func([]byte) error { return nil }); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// eachRecord passes over what it cannot read: the verifier has reported that, and
// the record then shows as one that only the ledger has. Class C claims no record as
// the day's, so there it also passes over those of other days.
func (t *theirDay) eachRecord(visit func(record []byte)) {
	for _, name := range t.records {
		_ = t.EachRecord(name, func(record []byte) error {
			if t.class != verifier.ClassC || !vtl.FallsOutside(record, t.date) {
				visit(record)
			}
			return nil
		})
	}
}

// leaves returns, sorted, what the bundle presents as the day's records: for Class
// A its files, and otherwise its artifact's leaves and any file beyond those.
func (t *theirDay) leaves() []vtl.Digest {
	var shown []vtl.Digest
	t.eachRecord(func(record []byte) { shown = append(shown, vtl.Sum(record)) })
	vtl.SortLeaves(shown)
	if t.class == verifier.ClassA && len(t.records) > 0 {
		return shown
	}
	listed := t.artifact.Leaves()
	vtl.SortLeaves(listed)
	for leaf, n := range surplus(shown, listed) {
		listed = append(listed, slices.Repeat([]vtl.Digest{leaf}, n)...)
	}
	vtl.SortLeaves(listed)
	return listed
}

// surplus counts how many more of each digest one sorted list has than another.
func surplus(these, those []vtl.Digest) map[vtl.Digest]int {
	counts := make(map[vtl.Digest]int)
	for _, leaf := range these {
		for len(those) > 0 && those[0].Compare(leaf) < 0 {
			those = those[1:]
		}
		if len(those) > 0 && those[0] == leaf {
			those = those[1:]
		} else {
			counts[leaf]++
		}
	}
	return counts
}

func (a *auditor) compareRecords(ctx context.Context, ours []vtl.Digest, theirs *theirDay, onlyLeaves bool) error {
	presented := theirs.artifact.Leaves() // its folder may hold the records of other days too
	if !onlyLeaves {
		presented = theirs.leaves()
	}
	onlyOurs, onlyTheirs := surplus(ours, presented), surplus(presented, ours)
	type replayUnit struct{ pod, counter uint64 }
	unpaired := make(map[replayUnit][]scrolls.Acceptance)
	if len(onlyOurs) > 0 {
		err := a.ledger.EachAccepted(ctx, a.Date, a.day.Acceptances, func(ours scrolls.Acceptance) error {
			if leaf := vtl.Sum(ours.Encoded); onlyOurs[leaf] > 0 {
				onlyOurs[leaf]--
				unit := replayUnit{ours.Pod, ours.Counter}
				a.OnlyInLedger, unpaired[unit] = append(a.OnlyInLedger, describeAcceptance(ours, nil)), append(unpaired[unit], ours)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if len(onlyTheirs) == 0 {
		return nil
	}
	theirs.eachRecord(func(item []byte) {
		leaf := vtl.Sum(item)
		record, err := vtl.ParseRecord(item)
		if err != nil || onlyTheirs[leaf] == 0 {
			return
		}
		onlyTheirs[leaf]--
		a.OnlyInBundle = append(a.OnlyInBundle, Leaf{leaf, new(describeRecord(record, item))})
		if unit := (replayUnit{record.Pod, record.Counter}); len(unpaired[unit]) > 0 {
			unpaired[unit] = a.pair(unpaired[unit], record, leaf)
		}
	})
	for _, leaf := range slices.SortedFunc(maps.Keys(onlyTheirs), vtl.Digest.Compare) {
		a.OnlyInBundle = append(a.OnlyInBundle, slices.Repeat([]Leaf{{Leaf: leaf}}, onlyTheirs[leaf])...)
	}
	return nil
}

// pair matches their record with the nearest of ours, and returns the rest. There
// are several only after a new epoch during the day, or a conflict.
func (c *Comparison) pair(candidates []scrolls.Acceptance, theirs vtl.Record, leaf vtl.Digest) []scrolls.Acceptance {
	best := max(0, slices.IndexFunc(candidates, func(ours scrolls.Acceptance) bool {
		return ours.IngestTime == theirs.IngestTime
	}))
	ours := candidates[best]
	d := Difference{Device: theirs.Pod, Counter: theirs.Counter, LedgerLeaf: vtl.Sum(ours.Encoded), BundleLeaf: leaf}
	d.Fields = slices.Concat(
		differ("ingest_time", quoted(ours.IngestTime.String()), quoted(theirs.IngestTime.String())),
		differ("pod_time", jsonOf(ours.PodTime), jsonOf(theirs.PodTime)),
		differ("kind", JSON(fmt.Sprint(uint8(ours.Kind))), JSON(fmt.Sprint(uint8(theirs.Kind)))),
		differItems("payload", ours.Payload, theirs.Payload))
	c.Differences, c.paired[d.LedgerLeaf], c.paired[leaf] = append(c.Differences, d), true, true
	return slices.Delete(candidates, best, best+1)
}

func differ(field string, ours, theirs JSON) []FieldDifference {
	if bytes.Equal(ours, theirs) {
		return nil
	}
	return []FieldDifference{{field, ours, theirs}}
}

// differItems compares canonical items, going down into maps that both sides have.
func differItems(field string, ours, theirs []byte) (found []FieldDifference) {
	if bytes.Equal(ours, theirs) {
		return nil
	}
	if !vtl.IsMap(ours) || !vtl.IsMap(theirs) {
		return []FieldDifference{{field, jsonOf(ours), jsonOf(theirs)}}
	}
	values := make(map[string][2][]byte)
	for side, item := range [][]byte{ours, theirs} {
		for name, value := range vtl.Members(item) {
			pair := values[string(name)]
			pair[side] = value
			values[string(name)] = pair
		}
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		found = append(found, differItems(field+"."+name, values[name][0], values[name][1])...)
	}
	return found
}

func quoted(text string) JSON {
	j, _ := jsontext.AppendQuote(nil, text) // an artifact's text is UTF-8
	return j
}

func (a *auditor) compareArtifacts(ours *vtl.Day, theirs *theirDay) {
	a.ArtifactFields = slices.Concat(
		differ("site_id", quoted(ours.Site), quoted(theirs.artifact.Site)),
		differ("date", quoted(ours.Date.String()), quoted(theirs.artifact.Date.String())))
	if a.Closing == nil {
		return
	}
	a.ArtifactFields = append(a.ArtifactFields, differ("prev_day_root", quoted(ours.PrevRoot.String()), quoted(theirs.artifact.PrevRoot.String()))...)
	// Different records give different digests, which needs no saying twice.
	if len(a.ArtifactFields)+len(a.OnlyInLedger)+len(a.OnlyInBundle) == 0 {
		a.ArtifactFields = differ("sha256", quoted(a.Closing.SHA256.String()), quoted(theirs.digest.String()))
	}
}

func (a *auditor) judgeComparison() {
	var parts []string
	if n := len(a.Differences); n > 0 {
		parts = append(parts, textfile.Count(n, "record")+" changed")
	}
	if n := len(a.OnlyInLedger) - len(a.Differences); n > 0 {
		parts = append(parts, textfile.Count(n, "record")+" only in the ledger")
	}
	if n := len(a.OnlyInBundle) - len(a.Differences); n > 0 {
		parts = append(parts, textfile.Count(n, "record")+" only in the bundle")
	}
	if n := len(a.LeftOut); n > 0 {
		parts = append(parts, textfile.Count(n, "record")+" that its policy chooses left out")
	}
	for _, f := range a.ArtifactFields {
		parts = append(parts, "another "+f.Field)
	}
	switch {
	case len(parts) > 0:
		a.check("comparison", Failed, "The bundle differs from the ledger: %s.", strings.Join(parts, ", "))
	case a.Closing == nil:
		a.check("comparison", Failed, "The bundle has the same records, but it holds an artifact of a day that the ledger had not closed.")
	default:
		a.check("comparison", Passed, "The bundle's day artifact is the ledger's, byte for byte, and so is every record that it shows. Other files, such as records in JSON, were not compared.")
	}
}
