package verifier

import (
	"errors"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/parallel"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// The checks of a Class B bundle's own material.
const (
	checkDisclosed vtl.Check = "x-disclosed-records"
	checkPolicy    vtl.Check = "x-withheld-policy"
)

// readRecords checks that each disclosed record is a leaf and falls in its day.
func (d *dayCheck) readRecords(visit func(vtl.Record, error)) (*leafSet, *Fault) {
	set, foreign, unread := newLeafSet(d.leaves), false, ""
	for run, err := range parallel.Map(d.runs(&unread), func(run *recordRun) *recordRun { return run.lookUp(set) }) {
		if err != nil {
			return nil, fault(MalformedArtifact, unread, err)
		}
		for i, place := range run.places {
			if err := set.take(run.searches[i]); err != nil {
				return nil, place.fault(MerkleMismatch, err)
			}
			record, err := vtl.ParseRecord(run.record(i))
			if (err != nil || !d.Date.Contains(record.IngestTime)) && vtl.FallsOutside(run.record(i), d.Date) {
				return nil, place.fault(MalformedArtifact, fmt.Errorf("its ingest_time does not fall on %s", d.Date))
			}
			foreign = foreign || err != nil
			d.Disclosed++
			visit(record, err)
		}
		recordRuns.Put(run)
	}
	if foreign {
		d.flaw("some records are canonical CBOR, but not the seven-element array of the draft; their times were not checked")
	}
	return set, nil
}

// checkAllRecords shows that the records' digests are exactly the artifact's
// leaves, which checkArtifact has reduced to the day's root.
func (d *dayCheck) checkAllRecords() *Fault {
	set, found := d.readRecords(func(vtl.Record, error) {})
	if found == nil && d.Disclosed < d.Count {
		return faultf(MerkleMismatch, d.recordsDir, "it lacks %d of the day's %s, among them the one with leaf %s",
			d.Count-d.Disclosed, textfile.Count(d.Count, "record"), set.firstLeft())
	}
	return found
}

// A partialCheck checks what a Class B bundle discloses against its policy.
type partialCheck struct {
	*dayCheck
	policy    vtl.Policy
	policyErr error
	unchosen  uint64 // disclosed records that the policy does not choose
}

func (d *dayCheck) planPartial() (steps []step) {
	p, name := &partialCheck{dayCheck: d}, d.files[vtl.WithheldPolicy]
	if len(d.bundle.RecordFiles(d.recordsDir)) > 0 {
		steps = append(steps, step{checkDisclosed, p.checkRecords})
	} else {
		d.skip(checkDisclosed, "no record is disclosed")
	}
	data, err := d.bundle.ReadFile(name, vtl.MaxManifestSize)
	p.policyErr = err
	if err == nil {
		p.policy, p.policyErr = vtl.ParsePolicy(data)
	}
	switch {
	case !d.bundle.Has(name):
		d.skip(checkPolicy, "no policy is disclosed")
		d.flaw("no policy says what this Class B bundle withholds")
	case errors.Is(p.policyErr, vtl.ErrForeignPolicy):
		d.skip(checkPolicy, "the policy is "+p.policyErr.Error())
		d.flaw("the policy on withheld records is in a format that this verifier does not read")
	default:
		d.seen[name] = true
		steps = append(steps, step{checkPolicy, p.checkPolicy})
	}
	return steps
}

func (p *partialCheck) checkRecords() *Fault {
	chosen := p.policy.Selection.Matcher()
	_, found := p.readRecords(func(record vtl.Record, err error) {
		if err != nil || !chosen(record) {
			p.unchosen++
		}
	})
	return found
}

// checkPolicy cannot show that every record that the policy chooses is disclosed:
// only the withheld records could.
func (p *partialCheck) checkPolicy() *Fault {
	name := p.files[vtl.WithheldPolicy]
	switch {
	case p.policyErr != nil:
		return fault(MalformedArtifact, name, p.policyErr)
	case p.policy.DaySHA256 != p.SHA256:
		return faultf(DigestMismatch, name, "it is the policy of another day artifact")
	case p.policy.Disclosed != p.Disclosed || p.policy.Withheld != p.Count-p.Disclosed:
		return faultf(InsufficientDisclosure, name, "it counts %d records disclosed and %d withheld, but the bundle discloses %d of %d",
			p.policy.Disclosed, p.policy.Withheld, p.Disclosed, p.Count)
	case p.unchosen > 0:
		return faultf(MalformedArtifact, name, "its selection does not choose %d of the disclosed records", p.unchosen)
	}
	p.Selection = new(p.policy.Selection)
	if !p.Selection.Empty() {
		p.limit("its policy chooses %s, though nothing shows that all of those are here", describeSelection(*p.Selection))
	}
	if p.policy.Reason != "" {
		p.limit("its policy gives the reason %.200q for withholding", p.policy.Reason)
	}
	return nil
}

func describeSelection(s vtl.Selection) string {
	const most = 20
	text := "the records"
	if n := len(s.Devices); n == 1 {
		text += fmt.Sprint(" of device ", s.Devices[0])
	} else if n > most {
		text += " of " + textfile.Count(n, "device")
	} else if n > 1 {
		text += " of devices " + strings.ReplaceAll(strings.Trim(fmt.Sprint(s.Devices), "[]"), " ", ", ")
	}
	if s.From != nil {
		text += fmt.Sprint(" from ", s.From)
	}
	if s.Until != nil {
		text += fmt.Sprint(" before ", s.Until)
	}
	return text
}
