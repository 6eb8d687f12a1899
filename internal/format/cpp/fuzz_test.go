package cpp

import (
	"bytes"
	"encoding"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func FuzzVerify(f *testing.F) {
	l := newLedger(f, "c")
	f.Add(forge(f, l.pack(ScopeEvent, l.rich())))
	l.seal("s")
	l.erase(0)
	f.Add(forge(f, l.pack(ScopeCollection, l.entries...)))
	l.export()
	f.Add(Must(l.pack(ScopeChain, l.entries...).encode(Forensic))(f))
	f.Add(vector(f, "ed25519.json"))
	for _, path := range InteropSeeds(f, "verasnap", "*.json") {
		f.Add(ReadFile(f, path))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := Must(Verify(t.Context(), data, Options{Legacy: true}))(t)
		checkForm(t, r)
		if r.Code == Valid {
			t.Fatal("VALID with no trust")
		}
		if r.Pack != nil && r.Pack.hashing() == separated {
			r.Pack.C2PA()
			r.Pack.Daybook = nil
			checkForm(t, Must(Verify(t.Context(), Must(r.Pack.encode(Forensic))(t), Options{}))(t))
		}
		_, _ = Accept(t.Context(), data, func(ChainID) ([]Link, error) { return l.links[:1], nil }, Options{})
	})
}

// FuzzRearrange picks and erases signed events, which no change of bytes would reach.
func FuzzRearrange(f *testing.F) {
	l := inspection(f)
	whole := []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
	f.Add(whole)
	f.Fuzz(func(t *testing.T, picks []byte) {
		if len(picks) == 0 || len(picks) > 16 {
			return
		}
		p := l.pack(ScopeChain)
		var order []byte
		for _, pick := range picks {
			i := pick & 0x7f % 11
			e := Entry{Event: l.entries[i].Event, Erased: l.entries[i].Erased}
			if pick&0x80 != 0 && e.Event != nil {
				e, i = Entry{Erased: &l.links[i].Stub}, 0xff
			}
			p.Entries, order = append(p.Entries, e), append(order, i)
		}
		Equal(t, "chain holds", Must(Verify(t.Context(), forge(t, p), Options{}))(t).Code.Holds(), bytes.Equal(order, whole))
		p.Scope = ScopeCollection
		Equal(t, "collection holds", Must(Verify(t.Context(), forge(t, p), Options{}))(t).Code.Holds(), bytes.Equal(order, whole[:6]))
	})
}

// FuzzEvent signs what it is given, to reach the code behind the signature.
func FuzzEvent(f *testing.F) {
	l := inspection(f)
	l.rich()
	for _, i := range []int{5, 9, 10, 11} {
		f.Add(l.entries[i].Event.JSON())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = readLegacyBody(data)
		if _, _, err := canonicalEvent(data); err != nil {
			return
		}
		signer := *l
		signer.tb = t
		event, err := OpenEvent(signer.resign(data), l.signer.Key())
		if err != nil {
			return
		}
		Equal(t, "read again", Must(OpenEvent(event.JSON(), event.Key()))(t).JSON(), event.JSON())
		event.ClearLocation()
		_ = event.checkBiometrics()
		for _, scope := range []Scope{ScopeEvent, ScopeCollection, ScopeChain} {
			_, _ = l.pack(scope, Entry{Event: event}).encode(Forensic)
		}
	})
}

func FuzzValues(f *testing.F) {
	l := newLedger(f, "c")
	entry := l.rich()
	for _, seed := range []string{Hash{1}.String(), Digest{2}.String(), "AQ==", noon.Format("2006-01-02T15:04:05Z"), string(entry.Location.JSON()), string(l.signer.Key().DER())} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, value := range []interface {
			encoding.TextMarshaler
			encoding.TextUnmarshaler
		}{new(Hash), new(Digest), new(Base64)} {
			if value.UnmarshalText(data) == nil {
				Equal(t, "spelling", string(Must(value.MarshalText())(t)), string(data))
			}
		}
		if when := new(Time); when.UnmarshalText(data) == nil {
			OK(t, when.UnmarshalText([]byte(when.String())))
		}
		_, _ = ParsePublicKey(data)
		_, _ = ParseOpening(data, entry.Event)
		_, _ = bareToken(data)
	})
}

func FuzzVerifyZip(f *testing.F) {
	p, media := captured(f, newLedger(f, "c"), "absent-bare.webp")
	var out bytes.Buffer
	OK(f, p.WriteZip(&out, Forensic, media))
	f.Add(out.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := verifyZip(t, data, Options{}); err == nil {
			checkForm(t, r)
		}
	})
}
