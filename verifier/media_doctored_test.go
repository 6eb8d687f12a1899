package verifier_test

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// idlePackParts are the parts of a pack that may change under the same verdict.
var idlePackParts = regexp.MustCompile(strings.Join([]string{
	`^/Scope$`,                               // "chain" is the default, and any other change fails
	`/Anchor/(AnchorID|TSA/Service)$`,        // labels that no report shows
	`^/(Events|Custody)/\d+/PublicKey$`,      // an event's key may repeat the pack's
	`^/(Events|Custody)/\d+/Anchor/TSA(/|$)`, // a token may repeat the one before it
	`/Merkle/TreeSize$`,                      // the profile binds a tree's depth, and only a SEAL its size
	// No verdict rests on these, which are compared as far as the pack's events allow.
	`^/ChainContext/(GeneratedAt|EventPosition|CompletenessInvariant)`,
}, "|"))

// A packPart is a JSON value with the name that it has in its parent.
type packPart struct {
	name  string
	kind  jsontext.Kind
	text  jsontext.Value // unless it is an object or an array
	parts []*packPart
}

func parsePackPart(t *testing.T, name string, text jsontext.Value) *packPart {
	p := &packPart{name: name, kind: text.Kind()}
	switch p.kind {
	case '{':
		var members map[string]jsontext.Value
		OK(t, json.Unmarshal(text, &members))
		for _, member := range slices.Sorted(maps.Keys(members)) {
			p.parts = append(p.parts, parsePackPart(t, member, members[member]))
		}
	case '[':
		var elements []jsontext.Value
		OK(t, json.Unmarshal(text, &elements))
		for _, element := range elements {
			p.parts = append(p.parts, parsePackPart(t, name+"[]", element))
		}
	default:
		p.text = text
	}
	return p
}

func (p *packPart) String() string {
	var texts []string
	for _, part := range p.parts {
		if p.kind == '{' {
			texts = append(texts, fmt.Sprintf("%q:%s", part.name, part))
		} else {
			texts = append(texts, part.String())
		}
	}
	switch p.kind {
	case '{':
		return "{" + strings.Join(texts, ",") + "}"
	case '[':
		return "[" + strings.Join(texts, ",") + "]"
	default:
		return string(p.text)
	}
}

func (p *packPart) clone() *packPart {
	c := &packPart{name: p.name, kind: p.kind, text: p.text}
	for _, part := range p.parts {
		c.parts = append(c.parts, part.clone())
	}
	return c
}

// A packSlot is where a part lies.
type packSlot struct {
	parent *packPart
	index  int
	path   string
}

func (s packSlot) part() *packPart { return s.parent.parts[s.index] }

func (p *packPart) slots(path string) (all []packSlot) {
	for i, part := range p.parts {
		at := path + "/" + part.name
		if p.kind == '[' {
			at = fmt.Sprint(path, "/", i)
		}
		all = append(append(all, packSlot{p, i, at}), part.slots(at)...)
	}
	return all
}

// rehash gives each event the hash of what it now holds.
func (p *packPart) rehash(t *testing.T) {
	for _, slot := range p.slots("") {
		if slot.parent.name != "Event" || slot.part().name != "EventHash" {
			continue
		}
		body := slot.parent.clone()
		body.parts = slices.DeleteFunc(body.parts, func(m *packPart) bool { return m.name == "EventHash" || m.name == "Signature" })
		text := jsontext.Value(body.String())
		if text.Canonicalize() == nil {
			slot.part().text = Must(json.Marshal(cpp.Hash(sha256.Sum256(text))))(t)
		}
	}
}

// meaning lists the values that are not idle. A whole chain's context only repeats its events.
func (p *packPart) meaning(wholeChain bool) map[string]string {
	values := make(map[string]string)
	for _, slot := range p.slots("") {
		idle := idlePackParts.MatchString(slot.path) || wholeChain && strings.HasPrefix(slot.path, "/ChainContext")
		if !idle && slot.part().text != nil {
			values[slot.path] = slot.part().String()
		}
	}
	return values
}

// doctor removes, adds or swaps one part. What it brings in comes from the pack or from donors.
func (p *packPart) doctor(random *rand.Rand, donors []packSlot) string {
	// Drawing a depth first keeps the many small parts from crowding out the few large ones.
	depth := 1 + random.IntN(6)
	pick := func(slots []packSlot, fits func(packSlot) bool) (packSlot, bool) {
		slots = slices.DeleteFunc(slices.Clone(slots), func(s packSlot) bool { return !fits(s) })
		if len(slots) == 0 {
			return packSlot{}, false
		}
		return slots[random.IntN(len(slots))], true
	}
	own := p.slots("")
	at, _ := pick(own, func(s packSlot) bool { return strings.Count(s.path, "/") <= depth })
	namesake := func(s packSlot) bool { return s.part().name == at.part().name }
	switch random.IntN(4) {
	case 0:
		at.parent.parts = slices.Delete(at.parent.parts, at.index, at.index+1)
		return "remove " + at.path
	case 1:
		from, found := pick(slices.Concat(own, donors), func(s packSlot) bool {
			held := slices.ContainsFunc(at.parent.parts, func(m *packPart) bool { return m.name == s.part().name })
			return s.parent.name == at.parent.name && (at.parent.kind == '[' || !held)
		})
		added := &packPart{name: "Note", kind: '"', text: []byte(`"approved"`)}
		if found {
			added = from.part().clone()
		}
		at.parent.parts = slices.Insert(at.parent.parts, at.index, added)
		return "add " + added.name + " before " + at.path
	case 2:
		other, _ := pick(own, namesake)
		at.parent.parts[at.index], other.parent.parts[other.index] = other.part().clone(), at.part().clone()
		return "swap " + at.path + " and " + other.path
	}
	from, found := pick(donors, namesake)
	if found {
		at.parent.parts[at.index] = from.part().clone()
	}
	return "replace " + at.path + " with a donor's " + from.path
}

// genuinePacks returns a pack of each form, and options that trust their signers and timestamps.
func genuinePacks(t *testing.T) (packs map[string][]byte, trust verifier.Options) {
	ctx, channels := t.Context(), &site.Settings{TSA: []string{site.Local}}
	phone, firm, photos := sitetest.New(t, "phone"), sitetest.New(t, "firm"), t.TempDir()
	add := func(name string, opts scrolls.MediaOptions) scrolls.EventID {
		data := []byte("\xff\xd8\xff\xfe\x00\x03" + name + "\xff\xd9")
		Write(t, filepath.Join(photos, name), data)
		file := Must(scrolls.InspectMedia(bytes.NewReader(data), name))(t)
		return Must(phone.AddMedia(ctx, []scrolls.MediaFile{file}, opts))(t)[0].ID
	}
	packs = make(map[string][]byte)
	export := func(name string, s *sitetest.Site, opts site.PackOptions) *site.ExportedPack {
		var out bytes.Buffer
		opts.Level, opts.Channels = projections.Forensic, channels
		exported := Must(s.ExportPack(ctx, &out, opts, scrolls.Request{Actor: scrolls.Operator}))(t)
		packs[name] = out.Bytes()
		return exported
	}
	add("a", scrolls.MediaOptions{})
	located := add("b", scrolls.MediaOptions{Collection: "v", Location: &scrolls.Location{Latitude: 45.1885, Longitude: 5.7245, Decimals: 4}})
	erased, erasedInCustody := add("c", scrolls.MediaOptions{Collection: "v"}), add("d", scrolls.MediaOptions{Collection: "v"})
	Must(phone.SealCollection(ctx, "main", "v", channels))(t)
	export("collection before an erasure", phone, site.PackOptions{Collection: "v"})
	Must(phone.EraseCapture(ctx, erased, "PRIVACY"))(t)
	chain := export("chain", phone, site.PackOptions{Chain: "main"}).Chain
	export("event", phone, site.PackOptions{Event: located})
	export("collection", phone, site.PackOptions{Collection: "v"})
	export("archive", phone, site.PackOptions{Collection: "v", Zip: true, Media: []string{photos}})
	Must(firm.ImportPack(ctx, packs["chain"], scrolls.ImportTrust{}))(t)
	Must(firm.EraseCapture(ctx, erasedInCustody, "PRIVACY"))(t)
	export("custody", firm, site.PackOptions{Chain: string(chain)})

	for _, s := range []*sitetest.Site{phone, firm} {
		trust.KnownRoots = append(trust.KnownRoots, embeddedRoot(t, s)...)
		trust.Keys = append(trust.Keys, Must(x509.ParsePKIXPublicKey(Must(s.MediaKeys())(t)[0].Public))(t))
	}
	return packs, trust
}

func TestNoDoctoredPackKeepsItsVerdict(t *testing.T) {
	packs, trust := genuinePacks(t)
	verdict := func(t *testing.T, data []byte) string {
		r, err := verifier.Verify(t.Context(), saved(t, data), trust)
		if err != nil || r.Overall != verifier.Success {
			return ""
		}
		return r.Summary
	}
	archive := packs["archive"]
	delete(packs, "archive")
	var donors []packSlot
	for _, name := range slices.Sorted(maps.Keys(packs)) {
		donors = append(donors, parsePackPart(t, "", packs[name]).slots("")...)
	}
	rounds := 150
	if IsFullSize() {
		rounds = 5000
	}
	for name, text := range packs {
		t.Run(name, func(t *testing.T) {
			genuine, want := parsePackPart(t, "", text), verdict(t, text)
			mentions(t, want, "Provenance recorded")
			wholeChain := strings.Contains(want, "for a chain of")
			random := rand.New(rand.NewPCG(1, uint64(len(name))))
			for range rounds {
				pack := genuine.clone()
				var changes []string
				for range 1 + random.IntN(2) {
					changes = append(changes, pack.doctor(random, donors))
				}
				pack.rehash(t)
				if verdict(t, []byte(pack.String())) == want && !maps.Equal(pack.meaning(wholeChain), genuine.meaning(wholeChain)) {
					t.Errorf("the same verdict after %q", changes)
				}
			}
		})
	}

	t.Run("archive", func(t *testing.T) {
		genuine, want := make(map[string]string), verdict(t, archive)
		mentions(t, want, "The 2 files in the archive match")
		for _, f := range Must(zip.NewReader(bytes.NewReader(archive), int64(len(archive))))(t).File {
			genuine[f.Name] = string(Must(io.ReadAll(Must(f.Open())(t)))(t))
		}
		random := rand.New(rand.NewPCG(1, 2))
		for range rounds / 3 {
			files := doctorPackFiles(random, genuine, string(packs["collection before an erasure"]))
			var out bytes.Buffer
			w := zip.NewWriter(&out)
			for name, data := range files {
				Must(io.WriteString(Must(w.Create(name))(t), data))(t)
			}
			OK(t, w.Close())
			if verdict(t, out.Bytes()) == want && !maps.Equal(files, genuine) {
				t.Errorf("the same verdict for %q", slices.Sorted(maps.Keys(files)))
			}
		}
	})
}

// doctorPackFiles removes, adds and swaps an archive's files, and names each photo by its hash.
func doctorPackFiles(random *rand.Rand, genuine map[string]string, otherPack string) map[string]string {
	files, names := maps.Clone(genuine), slices.Sorted(maps.Keys(genuine))
	for range 1 + random.IntN(2) {
		name, other := names[random.IntN(len(names))], names[random.IntN(len(names))]
		photo := "\xff\xd8\xff\xfe\x00\x03" + string(rune('a'+random.IntN(5))) + "\xff\xd9"
		switch random.IntN(5) {
		case 0:
			delete(files, name)
		case 1:
			files[fmt.Sprintf("media/%x.jpg", sha256.Sum256([]byte(photo)))] = photo
		case 2:
			files[path.Join(path.Dir(name), "extra.jpg")] = photo
		case 3:
			files[name], files[other] = files[other], files[name]
		default:
			files["pack.json"] = otherPack
		}
	}
	return files
}
