package cpp

import (
	"crypto"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestTheVerdictSaysWhatLimitsIt(t *testing.T) {
	const name = `v". Nothing is left out`
	l := newLedger(t, "c")
	l.ingest(4, name)
	l.seal(name)
	kept := l.entries[0]
	l.erase(0)
	l.anchor(l.entries)
	says := func(data []byte, opts Options, want string) *Result {
		t.Helper()
		r := Must(Verify(t.Context(), data, opts))(t)
		verdict := r.Summary + " " + strings.Join(r.Limits, "; ")
		Equal(t, want+" in "+verdict, strings.Contains(verdict, want), true)
		return r
	}
	p, opts := l.pack(ScopeCollection, l.entries...), l.trust()
	says(forge(t, p), opts, `the sealed collection "v\". Nothing is left out" of 4 captures (1 erased)`)
	says(edit(t, forge(t, p), "Note", `"approved"`), opts, "other members, which were not checked")

	opts.Media = []Hash{photo(1).AssetHash, photo(1).AssetHash}
	says(forge(t, p), opts, "The file that you named matches its capture.")
	r := says(forge(t, p), opts, "no file was checked for 2 captures")
	Equal(t, "coverage", r.Coverage, Coverage{Collection: name, Erased: 1, Matched: 1, Unchecked: 2})

	p.Entries[1].Anchor = nil
	says(forge(t, p), opts, "no RFC 3161 timestamp for 1 of 6 events")
	p.Entries[0] = kept
	says(forge(t, p), opts, "1 marked as erased, of which the pack still holds 1")

	custodian := newLedger(t, "custody")
	erasure := Must(custodian.signer.Tombstone(custodian.chain(), custodian.header(), l.links[2].Stub, "PRIVACY"))(t)
	p.Entries[2], p.Custody = Entry{Erased: &l.links[2].Stub}, []Entry{{Event: erasure}}
	opts.Keys = []crypto.PublicKey{l.private.Public(), custodian.private.Public()}
	says(forge(t, p), opts, "a custodian, and not the chain's signer, vouches for 1 erasure")
}
