package verifier

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/daybook-ledger/daybook/internal/format/bundle"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A dayCheck runs the steps of VTL 6.4 on one day.
type dayCheck struct {
	*bundleCheck
	DayReport

	manifest   *vtl.Manifest
	files      map[vtl.Artifact]string // where each would be; it may be absent
	recordsDir string
	day        *vtl.Day
	dayErr     error        // why day is nil
	leaves     []vtl.Digest // of all its batches
	proofs     receipt.Proofs
}

// A step is a check, and the function that runs it.
type step struct {
	check vtl.Check
	run   func() *Fault
}

func (b *bundleCheck) checkDay(ctx context.Context, date vtl.Date) DayReport {
	d := &dayCheck{bundleCheck: b, DayReport: DayReport{Date: date, Findings: newFindings()}}
	d.ran(vtl.CheckDisclosure, d.checkDisclosure())
	steps := d.plan()
	for _, s := range steps {
		if d.Overall == Success {
			d.ran(s.check, s.run())
		}
	}
	if d.Overall == Success {
		// A proof counts only once the digest is bound.
		d.judgeProofs(ctx)
		d.judgeClaims()
	} else {
		d.skipUnreached(steps)
	}
	for i := range d.Failures {
		d.Failures[i].Date = new(d.Date) // a pointer into d would keep its manifest and leaves
	}
	return d.DayReport
}

// plan returns the steps that the class calls for, and skips those that it rules out.
func (d *dayCheck) plan() []step {
	steps := []step{{vtl.CheckArtifact, d.checkArtifact}, {vtl.CheckManifest, d.checkManifest}}
	switch d.Class {
	case vtl.ClassA:
		batches := sync.OnceValue(d.checkBatches)
		records := func() *Fault {
			defer inBackground(func() { batches() })()
			return d.checkAllRecords()
		}
		steps = append(steps, step{vtl.CheckRecords, records}, step{vtl.CheckBatches, batches})
	case vtl.ClassB:
		d.skip(vtl.CheckRecords, "not attempted: Class B withholds records, so it is not publicly recomputable")
		steps = append(steps, step{vtl.CheckBatches, d.checkBatches})
		if d.Overall == Success {
			steps = append(steps, d.planPartial()...)
		}
	case vtl.ClassC:
		d.skip(vtl.CheckRecords, "out of scope for Class C")
		d.skip(vtl.CheckBatches, "out of scope for Class C")
	}
	return append(steps, step{vtl.CheckBinding, d.checkBinding})
}

// inBackground starts work on another core, and returns a function that waits for it.
func inBackground(work func()) (wait func()) {
	var group sync.WaitGroup
	group.Go(work)
	return group.Wait
}

func (d *dayCheck) skipUnreached(steps []step) {
	checks := vtl.StandardChecks()
	for _, s := range steps {
		checks = append(checks, s.check)
	}
	first := d.Failures[0]
	for c, kind := range proofFiles {
		if name := d.files[kind]; name != "" && d.manifest.Artifacts[kind.Key].Path != "" && !d.bundle.Has(name) {
			d.Channels[c] = unproved(Missing, "no %s is disclosed", proofNames[c])
		}
	}
	d.skipRest(checks, fmt.Sprintf("not run, because %s failed (%s)", first.Check, first.Category))
}

// checkDisclosure finds the profile, the class and the files that they call for.
func (d *dayCheck) checkDisclosure() *Fault {
	name := vtl.DayManifest.Path(d.Date)
	if !d.bundle.Has(name) {
		return faultf(UnsupportedProfile, name, "the manifest is missing, so nothing gives the commitment_profile_id")
	}
	var err error
	if d.manifest, err = d.bundle.Manifest(d.Date); err != nil {
		return fault(MalformedArtifact, name, err)
	}
	claims := d.manifest.Bundle
	if !vtl.KnownProfile(claims.Profile) {
		return faultf(UnsupportedProfile, name, "the commitment_profile_id %.80q is absent or not supported; this verifier reads %s", claims.Profile, vtl.Profile)
	}
	d.Profile = claims.Profile
	if class, _ := vtl.ParseClass(string(claims.Class)); class == "" || class != claims.Class {
		return faultf(MalformedArtifact, name, "the disclosure_class %.20q is not A, B or C", claims.Class)
	}
	d.Class = claims.Class
	if err := d.locateFiles(); err != nil {
		return fault(UnsafeBundle, name, err)
	}

	artifact := d.files[vtl.DayCBOR]
	if !d.bundle.Has(artifact) {
		return faultf(MalformedArtifact, artifact, "the day artifact is missing")
	}
	if d.artifacts[artifact] {
		return faultf(MalformedArtifact, name, "it lists the artifact of another day")
	}
	if !d.claimFiles() {
		return faultf(MalformedArtifact, name, "it lists a file of another day")
	}
	if found := d.readProofs(); found != nil {
		return found
	}
	defer inBackground(d.hashListed)()
	if d.day, d.SHA256, d.dayErr = d.bundle.ReadDay(artifact); d.dayErr == nil {
		d.leaves = d.day.Leaves()
	}
	switch {
	case d.Class == vtl.ClassA && len(d.leaves) > 0 && len(d.bundle.RecordFiles(d.recordsDir)) == 0:
		return faultf(InsufficientDisclosure, d.recordsDir, "Class A must disclose every record, and there are none")
	case d.Class == vtl.ClassC && !d.hasProof():
		return faultf(InsufficientDisclosure, "", "Class C is timestamp evidence only, and there is no timestamp proof")
	}
	return nil
}

func (d *dayCheck) locateFiles() (err error) {
	d.files = make(map[vtl.Artifact]string)
	for _, kind := range []vtl.Artifact{
		vtl.DayCBOR, vtl.DayJSON, vtl.DaySHA256, vtl.DayBlock, vtl.DayTSR, vtl.DayOTS, vtl.DayOTSMeta, vtl.DayPeers, vtl.WithheldPolicy,
	} {
		if d.files[kind], err = bundle.Locate(d.manifest, kind, d.Date); err != nil {
			return err
		}
		// A reader would take the file in the usual place for the checked one.
		if usual := kind.Path(d.Date); d.files[kind] != usual && d.bundle.Has(usual) {
			return fmt.Errorf("it lists %.200q in place of %s, which is in the bundle too", d.files[kind], usual)
		}
		if kind != vtl.WithheldPolicy { // only Class B reads it
			d.seen[d.files[kind]] = true
		}
	}
	for _, name := range append(d.blocks(), vtl.DayManifest.Path(d.Date)) {
		d.seen[name] = true
	}
	if _, err := bundle.CleanName(d.manifest.FramesFile); err != nil {
		return err
	}
	d.recordsDir, err = bundle.RecordsDir(d.manifest)
	return err
}

// claimFiles reports whether the day's files are its own, so that no large one is read
// for each of many days. Days may share a small policy.
func (d *dayCheck) claimFiles() bool {
	const smallPolicy = 64 << 10
	var own []string
	for kind, name := range d.files {
		if d.bundle.Has(name) && (kind != vtl.WithheldPolicy || d.bundle.Size(name) > smallPolicy) {
			own = append(own, name)
		}
	}
	taken := slices.ContainsFunc(own, func(name string) bool { return d.artifacts[name] })
	for _, name := range own {
		d.artifacts[name] = true
	}
	return !taken
}

func (d *dayCheck) checkArtifact() *Fault {
	name := d.files[vtl.DayCBOR]
	if d.dayErr != nil {
		return fault(MalformedArtifact, name, d.dayErr)
	}
	if d.day.Date != d.Date {
		return faultf(MalformedArtifact, name, "it is the artifact of %s", d.day.Date)
	}
	leaves := d.leaves
	d.Site, d.Count, d.Root, d.PrevRoot = d.day.Site, uint64(len(leaves)), d.day.Root, d.day.PrevRoot
	if !slices.IsSortedFunc(leaves, vtl.Digest.Compare) || vtl.Root(leaves) != d.day.Root {
		return faultf(MerkleMismatch, name, "its leaves are not sorted, or do not reduce to its day_root")
	}
	for i := 1; i < len(leaves); i++ {
		if leaves[i] == leaves[i-1] {
			d.flaw("the day artifact lists the same record more than once")
			break
		}
	}
	if d.Class == vtl.ClassC {
		// No batch step follows, yet an artifact that contradicts itself or
		// its projections is no valid artifact.
		return d.checkBatches()
	}
	return nil
}

func (d *dayCheck) checkManifest() *Fault {
	m, name := d.manifest, vtl.DayManifest.Path(d.Date)
	if err := m.Validate(); err != nil {
		return fault(MalformedArtifact, name, err)
	}
	if *m.Date != d.Date || *m.Site != d.Site {
		return faultf(MalformedArtifact, name, "it is for site %.80q on %s, but the day artifact is for site %.80q on %s", *m.Site, m.Date, d.Site, d.Date)
	}
	if _, listed := m.Artifacts[vtl.DayCBOR.Key]; !listed {
		return faultf(MalformedArtifact, name, "it does not list the day artifact")
	}
	for _, key := range slices.Sorted(maps.Keys(m.Artifacts)) {
		if key == vtl.DayCBOR.Key {
			continue // for checkBinding
		}
		found := d.checkListed(m.Artifacts[key])
		if found != nil && found.Category == DigestMismatch && key == vtl.DayOTS.Key && d.isProofOfDay(d.proofs.OTS) {
			d.warn("the OpenTimestamps proof is not the one that the manifest lists, as after an upgrade, but is of the same digest")
		} else if found != nil {
			return found
		}
	}
	return nil
}

// hashListed works out the digests that checkManifest will ask for, and leaves it to
// report what is wrong.
func (d *dayCheck) hashListed() {
	for key, ref := range d.manifest.Artifacts {
		name, err := bundle.CleanName(ref.Path)
		if err == nil && key != vtl.DayCBOR.Key {
			_, err = d.digestOf(name)
		}
		if err != nil {
			return
		}
	}
}

func (d *dayCheck) checkListed(ref vtl.ArtifactRef) *Fault {
	name, err := bundle.CleanName(ref.Path)
	if err != nil {
		return fault(UnsafeBundle, vtl.DayManifest.Path(d.Date), err)
	}
	digest, err := d.digestOf(name)
	if err != nil {
		return faultf(MalformedArtifact, name, "the manifest lists it, but %w", err)
	}
	return compareListed(name, digest, ref)
}

func compareListed(name string, digest vtl.Digest, ref vtl.ArtifactRef) *Fault {
	if digest != ref.SHA256 {
		return faultf(DigestMismatch, name, "its SHA-256 is %s, but the manifest lists %s", digest, ref.SHA256)
	}
	return nil
}

// checkBinding compares the artifact's digest with each place that states it.
func (d *dayCheck) checkBinding() *Fault {
	if found := compareListed(d.files[vtl.DayCBOR], d.SHA256, d.manifest.Artifacts[vtl.DayCBOR.Key]); found != nil {
		return found
	}
	if name := d.files[vtl.DaySHA256]; d.bundle.Has(name) {
		text, err := d.bundle.ReadFile(name, 4<<10)
		if err == nil {
			text, err = textfile.ReadAll(bytes.NewReader(text), 4<<10)
		}
		if err != nil {
			return fault(MalformedArtifact, name, err)
		}
		if words := bytes.Fields(text); len(words) == 0 || !bytes.EqualFold(words[0], []byte(d.SHA256.String())) {
			return fault(DigestMismatch, name, errors.New("it does not start with the day artifact's digest, "+d.SHA256.String()))
		}
	}
	return d.checkSidecar()
}

// judgeClaims settles what the day supports, and notes where the bundle falls
// short of the draft or claims more than was found.
func (d *dayCheck) judgeClaims() {
	shortfall := func(check vtl.Check, category Category, text string) {
		if d.opts.Strict {
			d.fail(check, &Fault{Category: category, Detail: text})
		} else {
			d.warn("%s", text)
		}
	}
	claim := map[vtl.Class]Claim{vtl.ClassA: PublicRecompute, vtl.ClassB: PartialVerification, vtl.ClassC: AnchorOnly}[d.Class]
	if d.Class == vtl.ClassA && (d.proofs.OTS == nil || !d.bundle.Has(d.files[vtl.DayOTSMeta])) {
		claim = PartialVerification
		shortfall(vtl.CheckDisclosure, InsufficientDisclosure,
			"Class A lacks its OpenTimestamps proof and sidecar, so the claim is partial verification, not public recompute")
	}
	if slices.ContainsFunc(d.applicable(), func(c vtl.Check) bool { return !d.manifest.Bundle.Lists(c) }) {
		shortfall(vtl.CheckManifest, MalformedArtifact, "the manifest's lists of checks are incomplete")
	}
	executed := func(check vtl.Check) bool { return slices.Contains(d.manifest.Bundle.Executed, check) }
	if d.Class != vtl.ClassA && executed(vtl.CheckRecords) || d.Class == vtl.ClassC && executed(vtl.CheckBatches) {
		shortfall(vtl.CheckManifest, MalformedArtifact, "the manifest claims a check that its class does not allow")
	}
	for _, c := range channels {
		said, found := d.manifest.Anchoring.Channels[c], d.Channels[c]
		switch claimed, disclosed := said.Status, found.Status != Missing; {
		case (claimed == Verified || claimed == Pending) && !disclosed:
			d.flaw("the manifest calls the %s channel %s, but its proof is not in the bundle", c, claimed)
		case claimed == Verified && found.Status == Pending:
			d.flaw("the manifest calls the %s channel verified, but its proof is only pending", c)
		case said.Independent != nil && *said.Independent && found.Independent != nil && !*found.Independent:
			d.flaw("the manifest calls the %s channel independent, but it is not", c)
		case claimed == "" && disclosed:
			shortfall(vtl.CheckManifest, MalformedArtifact, fmt.Sprintf("the manifest gives no status for the %s channel", c))
		}
	}
	// Anyone can make a pending proof, so one supports no claim by itself.
	if d.Overall == Success && (d.Class != vtl.ClassC || d.judgeStanding() != standing.Pending || d.proofs.TSA != nil) {
		d.Claim = claim
	}
}

// applicable returns the checks that the manifest must list.
func (d *dayCheck) applicable() []vtl.Check {
	checks := vtl.StandardChecks()
	for c, state := range d.Channels {
		if state.Status == Missing {
			checks = slices.DeleteFunc(checks, func(check vtl.Check) bool { return check == channelChecks[c] })
		}
	}
	return checks
}
