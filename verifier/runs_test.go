package verifier_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	"github.com/daybook-ledger/daybook/verifier"
)

// The day is longer than all the runs that are hashed at once.
func TestTheFirstFaultOfALongSequenceIsNamed(t *testing.T) {
	record := func(counter uint64) []byte {
		return vtl.Record{Counter: counter, IngestTime: sitetest.Date(date).Start(), Payload: []byte{0xa0}}.Append(nil)
	}
	var records [][]byte
	var leaves []vtl.Digest
	for i := range uint64(10_000) {
		records = append(records, record(i%9000)) // the first 1,000 come twice
		leaves = append(leaves, vtl.Sum(records[i]))
	}
	b := remake(t, func(d *vtl.Day) { *d = *vtl.NewDay(d.Site, d.Date, d.PrevRoot, leaves) })
	disclose := func(changes map[int][]byte) dayBundle {
		changed := slices.Clone(records)
		for number, item := range changes {
			changed[number-1] = item
		}
		b.write("records/all.cborseq", bytes.Join(changed, nil))
		return b
	}
	stranger, junk := record(9000), []byte{0xff}

	disclose(nil).holds(noTrust)
	disclose(map[int][]byte{1025: stranger, 1026: junk}).fails(noTrust, verifier.MerkleMismatch, "record 1025: it is not one of")
	disclose(map[int][]byte{1024: stranger}).fails(noTrust, verifier.MerkleMismatch, "record 1024: it is not one of")
	disclose(map[int][]byte{9999: junk, 10_000: stranger}).fails(noTrust, verifier.MalformedArtifact, "record 9999: not canonical")
	disclose(map[int][]byte{10_000: record(0)}).fails(noTrust, verifier.MerkleMismatch, "record 10000: it is disclosed more often")
	disclose(map[int][]byte{5000: record(1000)}).fails(noTrust, verifier.MerkleMismatch, "record 5000: it is disclosed more often")
	disclose(map[int][]byte{10_000: nil}).fails(noTrust, verifier.MerkleMismatch, vtl.Sum(record(999)).String())
}

func TestAProjectionThatStartsAsOursIsReadToItsEnd(t *testing.T) {
	b := dayBundle{t, sitetest.FromVectors(t).Bundle("b", sitetest.Day(date, "A"))}
	for _, name := range []string{"day/" + date + ".json", "blocks/" + date + "-00.block.json"} {
		ours := b.read(name)
		b.relist(name, slices.Concat(ours, []byte("{}")))
		b.fails(noTrust, verifier.BatchMismatch, "more text")
		b.relist(name, ours[:len(ours)-1])
		b.fails(noTrust, verifier.BatchMismatch, "cut short")
		b.relist(name, slices.Concat(ours, []byte("\n")))
		b.holds(noTrust)
	}
}

func TestALoneBatchHasTheRootOfItsDay(t *testing.T) {
	remake(t, func(d *vtl.Day) { d.Batches[0].Root[0]++ }, []byte{0xa0}).fails(noTrust, verifier.BatchMismatch, "do not reduce")
	remake(t, func(d *vtl.Day) { d.Batches[0].Root[0]++; d.Root[0]++ }, []byte{0xa0}).fails(noTrust, verifier.MerkleMismatch, "do not reduce")
}
