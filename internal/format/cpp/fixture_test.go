package cpp

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// A ledger is the least that records one chain, and stamps it with an embedded authority.
type ledger struct {
	tb        testing.TB
	private   crypto.Signer
	signer    *Signer
	id        ChainID
	chains    Chains
	entries   []Entry
	links     []Link
	authority *tsa.Authority
}

func newLedger(tb testing.TB, id ChainID) *ledger {
	tb.Helper()
	return newLedgerWith(tb, id, Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(tb))
}

func newLedgerWith(tb testing.TB, id ChainID, key crypto.Signer) *ledger {
	tb.Helper()
	return &ledger{
		tb: tb, private: key, signer: Must(NewSigner(key))(tb), id: id, chains: make(Chains),
		authority: Must(tsa.NewAuthority("site", noon))(tb),
	}
}

func (l *ledger) chain() Chain { return l.chains.Get(l.id) }

func (l *ledger) header() Header {
	id := sha256.Sum256(binary.AppendUvarint([]byte(l.id), uint64(len(l.entries))))
	return Header{ID: NewEventID([16]byte(id[:])), Time: noon.Add(time.Duration(len(l.entries)) * time.Millisecond)}
}

func (l *ledger) add(event *Event, err error) {
	l.tb.Helper()
	OK(l.tb, err)
	OK(l.tb, l.chains.Apply(event.Link()))
	l.entries, l.links = append(l.entries, Entry{Event: event}), append(l.links, event.Link())
}

func photo(n int) Asset {
	return Asset{AssetHash: sha256.Sum256(fmt.Append(nil, n)), AssetType: Image, MimeType: "image/png"}
}

func (l *ledger) ingest(count int, collection CollectionID) {
	for range count {
		l.add(l.signer.Ingest(l.chain(), l.header(), Capture{Asset: photo(len(l.entries)), Collection: collection}))
	}
}

func (l *ledger) seal(id CollectionID) *Tree {
	members, _ := Members(l.links, id)
	event, tree, err := l.signer.Seal(l.chain(), l.header(), id, members)
	l.add(event, err)
	return tree
}

func (l *ledger) erase(i int) {
	l.add(l.signer.Tombstone(l.chain(), l.header(), l.links[i].Stub, "PRIVACY"))
	l.entries[i] = Entry{Erased: new(l.links[i].Stub), Anchor: l.entries[i].Anchor}
}

func (l *ledger) export() { l.add(l.signer.Export(l.chain(), l.header(), l.chain())) }

// anchor stamps, as one tree, the entries that have no anchor.
func (l *ledger) anchor(entries []Entry) {
	var waiting []*Entry
	var hashes []Hash
	for i := range entries {
		if entries[i].Anchor == nil {
			waiting, hashes = append(waiting, &entries[i]), append(hashes, entries[i].stub().EventHash)
		}
	}
	if len(waiting) == 0 {
		return
	}
	tree := Must(NewTree(hashes))(l.tb)
	stamp := Must(NewStamp("anchor", tree, Must(l.authority.Stamp(tree.Root(), noon))(l.tb), "embedded"))(l.tb)
	for i, e := range waiting {
		e.Anchor = Must(stamp.Anchor(i))(l.tb)
	}
}

func (l *ledger) trust() Options {
	return Options{Trust: tsa.Trust{Certificates: Must(tsa.ParseCertificates(l.authority.Chain()[1]))(l.tb)}}
}

func (l *ledger) pack(scope Scope, entries ...Entry) *Pack {
	return &Pack{Scope: scope, Key: l.signer.Key(), Entries: slices.Clone(entries)}
}

func (p *Pack) encode(level Level) ([]byte, error) {
	var out bytes.Buffer
	err := p.WriteJSON(&out, level)
	return out.Bytes(), err
}

// forge writes a pack with none of the checks of WriteJSON.
func forge(tb testing.TB, p *Pack) []byte {
	tb.Helper()
	var out bytes.Buffer
	OK(tb, p.write(&out, packHead{PublicKey: p.Key, ChainContext: p.Context}, Forensic, MaxPackSize))
	return out.Bytes()
}

// object is JSON that a test takes apart.
type object map[string]jsontext.Value

// edit sets the member at a path such as "Anchor/TSA/GenTime". No value removes it.
func edit(tb testing.TB, text []byte, path, value string) []byte {
	tb.Helper()
	var o object
	OK(tb, json.Unmarshal(text, &o))
	if name, rest, deeper := strings.Cut(path, "/"); deeper {
		o[name] = edit(tb, o[name], rest, value)
	} else if o[name] = jsontext.Value(value); value == "" {
		delete(o, name)
	}
	return Must(json.Marshal(o, json.Deterministic(true)))(tb)
}

// resign gives an event that was edited a new hash and signature.
func (l *ledger) resign(text []byte) []byte {
	body := jsontext.Value(edit(l.tb, edit(l.tb, text, "EventHash", ""), "Signature", ""))
	OK(l.tb, body.Canonicalize())
	hash := Hash(sha256.Sum256(body))
	signature := Must(l.private.Sign(rand.Reader, hash[:], crypto.SHA256))(l.tb)
	return edit(l.tb, edit(l.tb, body, "EventHash", quote(hash)), "Signature", quote(Base64(signature)))
}

// rewrite returns an event that its signer changed after the fact.
func (l *ledger) rewrite(event *Event, path, value string) *Event {
	return Must(OpenEvent(l.resign(edit(l.tb, event.JSON(), path, value)), l.signer.Key()))(l.tb)
}

func quote(value interface{ MarshalText() ([]byte, error) }) string {
	text, _ := value.MarshalText()
	return `"` + string(text) + `"`
}

func replace(tb testing.TB, text []byte, old, with string) []byte {
	tb.Helper()
	if !bytes.Contains(text, []byte(old)) {
		tb.Fatalf("no %q to replace", old)
	}
	return bytes.Replace(text, []byte(old), []byte(with), 1)
}

func prose(r *Result) string {
	return fmt.Sprintln(r.Summary, r.Limits, r.Warnings, r.Failures, r.Skipped, r.Timestamp.Reason)
}

// expect verifies a pack, and requires a code and some words in the result.
func expect(tb testing.TB, data []byte, opts Options, code Code, words ...string) *Result {
	tb.Helper()
	r := Must(Verify(tb.Context(), data, opts))(tb)
	judge(tb, r, code, words...)
	return r
}

// judge also holds every result in these tests to the rules of wording and form.
func judge(tb testing.TB, r *Result, code Code, words ...string) {
	tb.Helper()
	text := prose(r)
	if r.Code != code {
		tb.Fatalf("got %s, want %s: %s", r.Code, code, text)
	}
	for _, want := range words {
		if !strings.Contains(text, want) {
			tb.Errorf("no %q in: %s", want, text)
		}
	}
	Equal(tb, "prohibited term", findProhibited(text), "")
	checkForm(tb, r)
}

func checkForm(tb testing.TB, r *Result) {
	tb.Helper()
	Equal(tb, "checks reported", len(r.Executed)+len(r.Skipped), len(checks))
	Equal(tb, "has a pack", r.Pack != nil, r.Code.Holds())
	Equal(tb, "has no failure", len(r.Failures) == 0, r.Code.Holds())
	Equal(tb, "gives a time", !r.Timestamp.Time.IsZero(), r.Timestamp.Status == Proved)
	if r.Timestamp.Status != Proved && (r.Code == Valid || strings.Contains(r.Summary, "existed by")) {
		tb.Errorf("an unproved time is presented as proved: %s", prose(r))
	}
}
