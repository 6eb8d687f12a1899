package cpp

import (
	"fmt"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// BenchmarkVerifyChain checks a forensic export of captures with locations, sealed
// and stamped a thousand at a time. Run it with -cpu 1,2 to see the cores at work.
func BenchmarkVerifyChain(b *testing.B) {
	const batch = 1000
	l := newLedger(b, "c")
	place := Must(NewOpening(48.8583, 2.2945, 5, [32]byte{1}))(b)
	for _, size := range []int{1_000, 10_000, 100_000} {
		var text []byte
		build := func() {
			for len(l.entries) < size {
				start, id := len(l.entries), CollectionID(fmt.Sprint(len(l.entries)))
				for i := range batch - 2 {
					l.add(l.signer.Ingest(l.chain(), l.header(), Capture{Asset: photo(start + i), Collection: id, Location: place}))
					l.entries[start+i].Location = place
				}
				members, _ := Members(l.links[start:], id)
				seal, _, err := l.signer.Seal(l.chain(), l.header(), id, members)
				l.add(seal, err)
				l.export()
				l.anchor(l.entries[start:])
			}
			text = Must(l.pack(ScopeChain, l.entries...).encode(Forensic))(b)
		}
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			if text == nil {
				build()
			}
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				Equal(b, "code", Must(Verify(b.Context(), text, l.trust()))(b).Code, Valid)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*size), "µs/event")
		})
	}
}

func BenchmarkVerifyEvent(b *testing.B) {
	pack, opts := vector(b, "five-leaves.json"), vectorOptions(b)
	for b.Loop() {
		Equal(b, "code", Must(Verify(b.Context(), pack, opts))(b).Code, Valid)
	}
}
