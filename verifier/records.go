package verifier

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/daybook-ledger/daybook/internal/textfile"
	"github.com/daybook-ledger/daybook/internal/vtl"
)

// The checks of a Class B bundle's own material.
const (
	checkDisclosed vtl.Check = "x-disclosed-records"
	checkPolicy    vtl.Check = "x-withheld-policy"
)

// A leafSet ticks off a day's leaves. Repeating the last leaf does not change a
// root, so records are compared as a multiset.
type leafSet struct {
	leaves []vtl.Digest // sorted
	taken  []uint32     // for the first of equal leaves, how many of them

	// Leaves that start with the bits p lie from starts[p] to starts[p+1]. That spares
	// a search most of its cache misses.
	starts []uint32
	shift  int
}

func newLeafSet(leaves []vtl.Digest) *leafSet {
	width := bits.Len(uint(len(leaves) / 8))
	s := &leafSet{leaves: leaves, taken: make([]uint32, len(leaves)), starts: make([]uint32, 1<<width+1), shift: 32 - width}
	for _, leaf := range leaves {
		s.starts[s.prefix(leaf)+1]++
	}
	for p := range s.starts[1:] {
		s.starts[p+1] += s.starts[p]
	}
	return s
}

func (s *leafSet) prefix(leaf vtl.Digest) uint32 { return binary.BigEndian.Uint32(leaf[:]) >> s.shift }

var (
	errNoLeaf   = errors.New("it is not one of the day's records")
	errRepeated = errors.New("it is disclosed more often than the day artifact lists it")
)

func (s *leafSet) take(leaf vtl.Digest) error {
	p := s.prefix(leaf)
	first, found := slices.BinarySearchFunc(s.leaves[s.starts[p]:s.starts[p+1]], leaf, vtl.Digest.Compare)
	if first += int(s.starts[p]); !found {
		return fmt.Errorf("%w: no leaf is %s", errNoLeaf, leaf)
	}
	if next := first + int(s.taken[first]); next == len(s.leaves) || s.leaves[next] != leaf {
		return errRepeated
	}
	s.taken[first]++
	return nil
}

// firstLeft returns a leaf that was not taken. There must be one.
func (s *leafSet) firstLeft() vtl.Digest {
	i := 0
	for s.taken[i] > 0 {
		i += int(s.taken[i])
	}
	return s.leaves[i]
}

// readRecords checks that each disclosed record is a leaf and falls in its day.
func (d *dayCheck) readRecords(visit func(vtl.Record, error)) (*leafSet, *Fault) {
	set := newLeafSet(d.day.Leaves())
	foreign := false
	name, err := d.eachRecord(func(item []byte) error {
		if err := set.take(vtl.Sum(item)); err != nil {
			return err
		}
		record, err := vtl.ParseRecord(item)
		if (err != nil || !d.Date.Contains(record.IngestTime)) && vtl.FallsOutside(item, d.Date) {
			return fmt.Errorf("its ingest_time does not fall on %s", d.Date)
		}
		foreign = foreign || err != nil
		d.Disclosed++
		visit(record, err)
		return nil
	})
	if errors.Is(err, errNoLeaf) || errors.Is(err, errRepeated) {
		return nil, fault(MerkleMismatch, name, err)
	} else if err != nil {
		return nil, fault(MalformedArtifact, name, err)
	}
	if foreign {
		d.warn("some records are canonical CBOR, but not the seven-element array of the draft; their times were not checked")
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
	if p.policyErr = err; err == nil {
		p.policy, p.policyErr = vtl.ParsePolicy(data)
	}
	switch {
	case !d.bundle.Has(name):
		d.skip(checkPolicy, "no policy is disclosed")
		d.warn("no policy says what this Class B bundle withholds")
	case errors.Is(p.policyErr, vtl.ErrForeignPolicy):
		d.skip(checkPolicy, "the policy is "+p.policyErr.Error())
		d.warn("the policy on withheld records is in a format that this verifier does not read")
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
	return nil
}
