package cpp

import (
	"crypto"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// inspection records captures 0 to 4, their SEAL at 5, captures 6 to 8, a TOMBSTONE
// at 9 that erases 7, and the EXPORT at 10.
func inspection(tb testing.TB) *ledger {
	l := newLedger(tb, "c")
	l.ingest(5, "bridge")
	l.seal("bridge")
	l.anchor(l.entries)
	l.ingest(3, "")
	l.erase(7)
	l.export()
	l.anchor(l.entries)
	return l
}

func TestWholeChain(t *testing.T) {
	l := inspection(t)
	p := l.pack(ScopeChain, l.entries...)
	p.Daybook = []byte(`{"proof":[1.0]}`)
	text := Must(p.encode(Forensic))(t)
	r := expect(t, text, l.trust(), Valid, "chain of 10 events with 8 captures (1 erased)", "not independent")
	Equal(t, "independent", r.Timestamp.Independent, new(false))
	Equal(t, "closing", r.Pack.Closing().Hash(), l.chain().Head)
	Equal(t, "x-daybook", r.Pack.Daybook, p.Daybook)
	Equal(t, "encoded again", string(Must(r.Pack.encode(Forensic))(t)), string(text))

	var sum Hash
	for _, link := range l.links {
		for i, b := range link.EventHash {
			sum[i] ^= b
		}
	}
	end := noon.Add(10 * time.Millisecond)
	want := &ChainContext{"c", 11, 10, 1, 11, Invariant{11, sum, TimeOf(noon), TimeOf(end)}, TimeOf(end)}
	Equal(t, "context in the pack", r.Pack.Context, want)
	Equal(t, "context of the fold", l.chain().Context(11, end), want)
	expect(t, replace(t, text, `"TombstoneCount":1`, `"TombstoneCount":0`), l.trust(), CompletenessViolation, "ChainContext")
	expect(t, text, Options{Media: []Hash{photo(6).AssetHash}}, ValidWarning, "not independent")
	expect(t, text, Options{Media: []Hash{photo(7).AssetHash}}, Invalid, "no active capture")

	distinct := make(map[*verdict]bool)
	for _, v := range r.Pack.judgeTokens(t.Context(), l.trust().Trust) {
		distinct[v] = true
	}
	Equal(t, "tokens checked", len(distinct), 2)

	required := l.trust()
	required.RequireTimestamp = true
	p.Entries[10].Anchor = nil
	expect(t, forge(t, p), required, ValidWarning, "and has no timestamp")
	strict := required
	strict.StampedClosing = true
	Equal(t, "status", expect(t, forge(t, p), strict, Invalid, "EXPORT that ends the chain has no timestamp").Timestamp.Status, Missing)
	p.Entries[0].Anchor = nil
	expect(t, forge(t, p), l.trust(), ValidWarning, "for 1 of 10 events")
	expect(t, forge(t, p), required, Invalid, "required")
}

func TestPackTooLargeToCheckIsNotWritten(t *testing.T) {
	l := inspection(t)
	p := l.pack(ScopeChain, l.entries...)
	size, head := len(forge(t, p)), packHead{PublicKey: p.Key}
	OK(t, p.write(io.Discard, head, Forensic, size))
	Fails(t, p.write(io.Discard, head, Forensic, size-1), "pass the limit")
}

// The attacker has a timestamp authority, and in some cases the signer's key.
func TestAttacks(t *testing.T) {
	l := inspection(t)
	fake := Entry{Event: l.rewrite(l.entries[2].Event, "EventID", `"00000000-0000-4000-8000-000000000000"`)}
	resigned := Entry{Event: l.rewrite(l.entries[2].Event, "Asset/AssetHash", quote(Hash{1}))}
	bridged := *l.entries[7].Erased
	bridged.PrevHash = l.links[5].EventHash
	type entries = []Entry

	for name, c := range map[string]struct {
		attack            func(entries) entries
		chain, collection Code // of the whole chain, and of its first six events
	}{
		"delete event":   {func(e entries) entries { return slices.Delete(e, 2, 3) }, CompletenessViolation, CompletenessViolation},
		"delete first":   {func(e entries) entries { return e[1:] }, CompletenessViolation, CompletenessViolation},
		"add fake event": {func(e entries) entries { return slices.Insert(e, 3, fake) }, CompletenessViolation, CompletenessViolation},
		"reorder events": {func(e entries) entries { e[1], e[2] = e[2], e[1]; return e }, ChainIntegrityViolation, ChainIntegrityViolation},
		"move the seal":  {func(e entries) entries { e[4], e[5] = e[5], e[4]; return e }, ChainIntegrityViolation, ChainIntegrityViolation},
		"cut tail":       {func(e entries) entries { return e[:len(e)-1] }, CompletenessViolation, CompletenessViolation},
		"repeated pair":  {func(e entries) entries { return slices.Insert(e, 5, e[4], e[4]) }, CompletenessViolation, CompletenessViolation},
		"repeated run":   {func(e entries) entries { return slices.Insert(e, 3, e[1], e[2]) }, CompletenessViolation, CompletenessViolation},
		"re-signed":      {func(e entries) entries { e[2] = resigned; return e }, ChainIntegrityViolation, CompletenessViolation},
		"re-signed, with its old anchor": {
			func(e entries) entries { e[2].Event = resigned.Event; return e }, Invalid, Invalid,
		},
		"erased with no tombstone": {
			func(e entries) entries { e[2].Event, e[2].Erased = nil, &l.links[2].Stub; return e }, ChainIntegrityViolation, ChainIntegrityViolation,
		},
		"dropped before an erased event": {
			func(e entries) entries { e[7].Erased = &bridged; return slices.Delete(e, 6, 7) }, ChainIntegrityViolation, "",
		},
		"cut before the export": {func(e entries) entries { return slices.Delete(e, 6, 10) }, CompletenessViolation, ""},
	} {
		t.Run(name, func(t *testing.T) {
			for scope, code := range map[Scope]Code{ScopeChain: c.chain, ScopeCollection: c.collection} {
				if code == "" {
					continue
				}
				p := l.pack(scope, l.entries...)
				if scope == ScopeCollection {
					p.Entries = p.Entries[:6]
				}
				p.Entries = c.attack(p.Entries)
				l.anchor(p.Entries)
				expect(t, forge(t, p), l.trust(), code)
				_, err := p.encode(Forensic)
				Fails(t, err, string(code))
			}
		})
	}

	text := forge(t, l.pack(ScopeChain, l.entries...))
	expect(t, replace(t, text, photo(2).AssetHash.String(), Hash{1}.String()), l.trust(), Invalid, "Events[2]: the event was changed")

	// Another key cannot take over an event and keep its timestamp.
	thief := newLedger(t, "c")
	single := forge(t, l.pack(ScopeEvent, l.entries[0]))
	single = edit(t, edit(t, single, "Event", string(thief.resign(l.entries[0].Event.JSON()))), "PublicKey", quote(thief.signer.Key()))
	expect(t, single, l.trust(), Invalid, "names the key")
	p := l.pack(ScopeChain, l.entries...)
	p.Entries[10] = Entry{Event: thief.rewrite(l.entries[10].Event, "KeyFingerprint", "")}
	expect(t, replace(t, forge(t, p), `"}}`+"\n]}", `"},"PublicKey":`+quote(thief.signer.Key())+"}]}"), l.trust(), Invalid, "not signed by the pack's key")
}

// Names are case-sensitive (section 12.8), but another program may not take them so.
func TestMembersThatNothingCoversAreNamed(t *testing.T) {
	l := inspection(t)
	chain := Must(l.pack(ScopeChain, l.entries...).encode(Forensic))(t)
	Equal(t, "warns of an honest pack", strings.Contains(prose(expect(t, chain, l.trust(), Valid)), "ignored"), false)
	for _, c := range []struct{ after, added, want string }{
		{`[` + "\n" + `{`, `"event":{},`, `"Events[0]/event"`},
		{`"Erased":{`, `"Asset":{},`, `"Events[7]/Erased/Asset"`},
		{`"TSA":{`, `"genTime":"2001-01-01T00:00:00.000Z",`, `"Events[0]/Anchor/TSA/genTime"`},
		{`"ChainContext":{`, `"tombstoneCount":0,`, `"/ChainContext/tombstoneCount"`},
	} {
		expect(t, replace(t, chain, c.after, c.after+c.added), l.trust(), Valid, "ignored", c.want)
	}
	l = newLedger(t, "c")
	single := Must(l.pack(ScopeEvent, l.rich()).encode(Forensic))(t)
	expect(t, edit(t, single, "Location/latitude", "12"), l.trust(), Valid, `ignored: ["/Location/latitude"]`)
}

func TestEveryStubMemberIsVouchedFor(t *testing.T) {
	l := inspection(t)
	for _, change := range []func(*Stub){
		func(s *Stub) { s.EventID = "00000000-0000-4000-8000-000000000000" },
		func(s *Stub) { s.ChainID = "d" },
		func(s *Stub) { s.PrevHash[0]++ },
		func(s *Stub) { s.EventHash[0]++ },
		func(s *Stub) { s.Timestamp++ },
		func(s *Stub) { s.CollectionID = "other" },
	} {
		p := l.pack(ScopeChain, l.entries...)
		p.Entries[7] = Entry{Erased: new(*l.entries[7].Erased)}
		change(p.Entries[7].Erased)
		expect(t, forge(t, p), l.trust(), ChainIntegrityViolation, "no TOMBSTONE vouches")
	}
}

func TestSeals(t *testing.T) {
	l := newLedger(t, "c")
	l.ingest(1, "a")
	l.ingest(2, "")
	l.ingest(2, "a")
	tree := l.seal("a")
	l.seal("loose")
	l.erase(3)
	hashes := func(positions ...int) (all []Hash) {
		for _, i := range positions {
			all = append(all, l.links[i].EventHash)
		}
		return all
	}
	Equal(t, "sealed root", l.entries[5].Event.Body().MerkleRoot, referenceRoot(hashes(0, 3, 4), 0, 4))
	Equal(t, "root to stamp", tree.Root(), referenceRoot(hashes(0, 3, 4, 5), 0, 4))
	members, sealed := Members(l.links, "loose")
	Equal(t, "loose members", hashesOf(members), hashes(1, 2))
	Equal(t, "sealed", sealed, true)

	e := l.entries
	collection := func(seal *Event) *Pack { return l.pack(ScopeCollection, e[0], e[3], e[4], Entry{Event: seal}, e[7]) }
	expect(t, Must(collection(e[5].Event).encode(Shareable))(t), Options{}, ValidWarning, `sealed collection "a" of 3 captures (1 erased)`, "the rest of the chain")
	for _, c := range []struct{ path, value, want string }{
		{"EventCount", "4", "EventCount is 4"},
		{"TreeSize", "4", "TreeSize is 4"},
		{"MerkleRoot", quote(Hash{1}), "MerkleRoot"},
		{"CompletenessInvariant/HashSum", quote(Hash{1}), "HashSum"},
		{"CompletenessInvariant/FirstTimestamp", quote(TimeOf(noon) + 1), "before FirstTimestamp"},
		{"CompletenessInvariant/LastTimestamp", quote(TimeOf(noon)), "after LastTimestamp"},
	} {
		expect(t, forge(t, collection(l.rewrite(e[5].Event, c.path, c.value))), Options{}, CompletenessViolation, c.want)
	}

	p := collection(e[5].Event)
	l.anchor(p.Entries[:3])
	p.Entries[0].Anchor.Merkle.TreeSize = 4
	expect(t, forge(t, p), Options{}, Invalid, "another anchor")
	p.Entries[1].Anchor, p.Entries[2].Anchor = nil, nil
	expect(t, forge(t, p), Options{}, CompletenessViolation, "the SEAL of that tree counts 3")

	l.ingest(1, "a")
	l.export()
	expect(t, forge(t, l.pack(ScopeChain, l.entries...)), Options{}, CompletenessViolation, "was sealed before")
}

func TestContextBesideOneEvent(t *testing.T) {
	l := inspection(t)
	p := l.pack(ScopeEvent, l.entries[2])
	p.Context = l.chain().Context(3, noon)
	text := Must(p.encode(Forensic))(t)
	expect(t, text, l.trust(), Valid, "holds 1 of the chain's 11 events", "1 deleted and 10 still active")
	Equal(t, "shareable context", expect(t, Must(p.encode(Shareable))(t), l.trust(), Valid, "the rest of the chain").Pack.Context, nil)
	for path, value := range map[string]string{"ChainID": `"d"`, "EventPosition": "1", "TotalEvents": "2", "ActiveEvents": "-1"} {
		expect(t, edit(t, text, "ChainContext/"+path, value), l.trust(), CompletenessViolation, "ChainContext")
	}
}

func TestClockWarning(t *testing.T) {
	for gap, warns := range map[time.Duration]bool{5 * time.Minute: false, -5 * time.Minute: false, 301 * time.Second: true, -301 * time.Second: true} {
		l := newLedger(t, "c")
		l.add(l.signer.Ingest(l.chain(), Header{ID: l.header().ID, Time: noon.Add(gap)}, Capture{Asset: photo(0)}))
		l.anchor(l.entries)
		r := expect(t, forge(t, l.pack(ScopeEvent, l.entries...)), l.trust(), Valid)
		Equal(t, "warns", len(r.Warnings) > 0, warns)
	}
}

func TestCustody(t *testing.T) {
	phone, site := newLedger(t, "phone"), newLedger(t, "site")
	phone.ingest(3, "")
	for _, link := range phone.links {
		OK(t, site.chains.Apply(link))
	}
	site.add(site.signer.Tombstone(site.chain(), site.header(), phone.links[1].Stub, "PRIVACY"))
	site.add(site.signer.Export(site.chain(), site.header(), site.chains["phone"]))
	Equal(t, "deleted", []int{site.chains["phone"].Deleted, site.chains["site"].Deleted}, []int{1, 0})

	p := phone.pack(ScopeChain, phone.entries...)
	p.Entries[1], p.Custody = Entry{Erased: &phone.links[1].Stub}, slices.Clone(site.entries)
	site.anchor(p.Entries)
	site.anchor(p.Custody)
	text, opts := Must(p.encode(Forensic))(t), site.trust()
	expect(t, text, opts, ChainIntegrityViolation, "pin both keys")
	opts.Keys = []crypto.PublicKey{phone.private.Public()}
	expect(t, text, opts, Invalid, "pin both keys")
	opts.Keys = append(opts.Keys, site.private.Public())
	Equal(t, "closing", expect(t, text, opts, Valid, "(1 erased)", "a custodian, and not the chain's signer, vouches for where the chain ends").Pack.Closing().Hash(), site.chain().Head)
	p.Entries = p.Entries[:2]
	expect(t, forge(t, p), opts, CompletenessViolation, "EXPORT counts 3 events")

	// The site's own chain holds events about the phone's, which do not end it.
	expect(t, forge(t, site.pack(ScopeChain, site.entries...)), Options{}, CompletenessViolation, "may have been cut")
	site.export()
	expect(t, Must(site.pack(ScopeChain, site.entries...).encode(Forensic))(t), Options{}, ValidWarning)

	// A stranger cuts the tail, and signs an EXPORT of what is left.
	stranger, cut := newLedger(t, "stranger"), make(Chains)
	OK(t, cut.Apply(phone.links[0]))
	stranger.add(stranger.signer.Export(stranger.chain(), stranger.header(), cut["phone"]))
	p = phone.pack(ScopeChain, phone.entries[0])
	p.Custody = stranger.entries
	expect(t, forge(t, p), Options{}, CompletenessViolation, "not the chain's")
}

// Section 7.6 and Table 19 hold for what is listed under Custody too.
func TestCustodyIsNoWayAroundTheChain(t *testing.T) {
	phone, site := newLedger(t, "phone"), newLedger(t, "site")
	phone.ingest(3, "")
	for _, link := range phone.links {
		OK(t, site.chains.Apply(link))
	}
	for _, link := range phone.links[:2] {
		site.add(site.signer.Tombstone(site.chain(), site.header(), link.Stub, "PRIVACY"))
	}
	site.add(site.signer.Export(site.chain(), site.header(), site.chains["phone"]))
	p, e := phone.pack(ScopeChain, phone.entries...), site.entries
	opts := Options{Keys: []crypto.PublicKey{phone.private.Public(), site.private.Public()}}
	p.Custody = e
	expect(t, forge(t, p), opts, ValidWarning)
	p.Custody = []Entry{e[0], e[0], e[1], e[2]}
	expect(t, forge(t, p), opts, ChainIntegrityViolation, "more than once")
	p.Custody = []Entry{e[1], e[0], e[2]}
	expect(t, forge(t, p), opts, ChainIntegrityViolation, "out of order")

	// A chain's later TOMBSTONE cannot be added to an earlier export.
	l := inspection(t)
	l.erase(6)
	p = l.pack(ScopeChain, l.entries[:11]...)
	p.Custody = l.entries[11:]
	expect(t, forge(t, p), l.trust(), ChainIntegrityViolation, "own chain")
}

func TestFoldRefuses(t *testing.T) {
	l, chains := inspection(t), make(Chains)
	Fails(t, chains.Apply(l.links[1]), "does not start here")
	OK(t, chains.Apply(l.links[0]))
	Fails(t, chains.Apply(l.links[2]), "broken")
	Fails(t, chains.Apply(Link{Stub: l.links[1].Stub}), "signed by the key")
	Equal(t, "length", chains["c"].Len(), 1)
}

func TestAccept(t *testing.T) {
	l := inspection(t)
	accept := func(held []Link, entries ...Entry) (*Pack, error) {
		return Accept(t.Context(), forge(t, l.pack(ScopeChain, entries...)), func(ChainID) ([]Link, error) { return held, nil }, Options{})
	}
	for held := range len(l.links) + 1 {
		for from := range min(held+1, len(l.links)) {
			p := Must(accept(l.links[:held], l.entries[from:]...))(t)
			links := slices.Clone(l.links[:held])
			for _, e := range p.Entries {
				links = append(links, p.Link(e))
			}
			Equal(t, "links", links, l.links)
		}
	}

	e := l.entries
	refused := func(_ *Pack, err error) error { return err }
	rewritten := func(i int, path, value string) Entry { return Entry{Event: l.rewrite(e[i].Event, path, value)} }
	otherKey := slices.Clone(l.links[:1])
	otherKey[0].Key[0]++
	for want, err := range map[string]error{
		"does not start here":      refused(accept(nil, e[1:]...)),
		"Events[1]: the chain is":  refused(accept(l.links[:1], e[0], e[2])),
		"forks":                    refused(accept(l.links, e[0], rewritten(1, "Note", "1"))),
		"signed by the key":        refused(accept(otherKey, e[1])),
		"more than once":           refused(accept(l.links[:1], rewritten(1, "EventID", `"`+string(l.links[0].EventID)+`"`))),
		"MerkleRoot":               refused(accept(l.links[:5], rewritten(5, "MerkleRoot", quote(Hash{1})))),
		"no TOMBSTONE vouches":     refused(accept(nil, e[:9]...)),
		"only from its own chain":  refused(accept(l.links[:9], rewritten(9, "DeletedEvent/ChainID", `"d"`))),
		"does not match what is":   refused(accept(l.links[:9], rewritten(9, "DeletedEvent/PrevHash", quote(Hash{1})))),
		"LeafHash":                 refused(accept(nil, Entry{Event: e[0].Event, Anchor: e[1].Anchor})),
		"may hold biometric data":  refused(accept(nil, rewritten(0, "CaptureContext", `{"HumanAttestation":{"Face":[0.1,0.7]}}`))),
		"the pack has no event":    refused(Accept(t.Context(), []byte(`{"Events":[],"PublicKey":`+quote(l.signer.Key())+`}`), nil, Options{})),
		"collection may have gaps": refused(Accept(t.Context(), forge(t, l.pack(ScopeCollection, e[:6]...)), nil, Options{})),
	} {
		Fails(t, err, want)
	}
}
