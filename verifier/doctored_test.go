package verifier_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
)

// verdictOf is all that a reader of the last lines learns, or "" if the evidence does not hold.
func verdictOf(t *testing.T, path string, opts verifier.Options) string {
	r, err := verifier.Verify(t.Context(), path, opts)
	if err != nil || r.Overall != verifier.Success {
		return ""
	}
	return fmt.Sprint(r.Summary, r.Standing, r.Claim)
}

// fileSet is a bundle's files, by name.
type fileSet map[string][]byte

func filesIn(t *testing.T, dir string) fileSet {
	files := make(fileSet)
	OK(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = ReadFile(t, dir, name)
		}
		return err
	}))
	return files
}

// save writes the files with each manifest's hashes redone, as a careful forger would.
func (files fileSet) save(t *testing.T) string {
	dir := t.TempDir()
	for name, data := range files {
		if m, err := vtl.ParseManifest(data); err == nil && strings.HasSuffix(name, ".verify.json") {
			for key, ref := range m.Artifacts {
				m.Artifacts[key] = vtl.ArtifactRef{Path: ref.Path, SHA256: vtl.Sum(files[ref.Path])}
				if files[ref.Path] == nil {
					delete(m.Artifacts, key)
				}
			}
			data = Must(json.Marshal(m))(t)
		}
		OK(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		Write(t, filepath.Join(dir, name), data)
	}
	return dir
}

// doctor makes one change, and describes it.
func (files fileSet) doctor(random *rand.Rand) string {
	names := slices.Sorted(maps.Keys(files))
	a, b := names[random.IntN(len(names))], names[random.IntN(len(names))]
	switch random.IntN(5) {
	case 0:
		delete(files, a)
		return "remove " + a
	case 1:
		day := regexp.MustCompile(`\d{4}-\d\d-\d\d`).FindString(a)
		maps.DeleteFunc(files, func(name string, _ []byte) bool { return strings.Contains(name, day) })
		return "cut " + day
	case 2:
		to := path.Join(path.Dir(b), "copy-"+path.Base(a))
		files[to] = files[a]
		return "add " + to
	case 3:
		if !bytes.Equal(files[a], files[b]) {
			files[a] = files[b]
			return "overwrite " + a
		}
	default:
		if !bytes.Equal(files[a], files[b]) {
			files[a], files[b] = files[b], files[a]
			return "swap " + a + " " + b
		}
	}
	return files.doctor(random)
}

// meansNothing lists the changes that leave the evidence as it was: the loss of a file that only
// repeats the artifact, and other names for the same records.
var meansNothing = regexp.MustCompile(`^remove (blocks/.*|day/[\d-]+\.(json|cbor\.sha256))$|^swap records/\S+ records/\S+$`)

func TestADoctoredBundleNeverGetsTheGenuineVerdict(t *testing.T) {
	s := sitetest.New(t, "north", sitetest.Credential(1, 1), sitetest.Credential(2, 1))
	first := sitetest.Time("2026-03-01T08:00:00Z")
	for n, day := range []vtl.Time{0, 1, 3, 5} { // the days between are empty
		s.Capture(sitetest.At(first+day*86400, sitetest.Frames(sitetest.Credential(1, 1), uint32(n))+sitetest.Frames(sitetest.Credential(2, 1), uint32(n))))
	}
	s.CloseAndStamp()
	for seed, opts := range []projections.BundleOptions{{Class: "A"}, {Class: "B", Selection: vtl.Selection{Devices: []vtl.DeviceID{1}}}, {Class: "C"}} {
		opts.From, opts.Through = first.Date(), first.Date()+5
		genuine, random := filesIn(t, s.Bundle("b", opts)), rand.New(rand.NewPCG(uint64(seed), 0))
		want := verdictOf(t, genuine.save(t), noTrust)
		Equal(t, "the genuine bundle holds", want != "", true)
		for range 120 {
			files := maps.Clone(genuine)
			if change := files.doctor(random); verdictOf(t, files.save(t), noTrust) == want && !meansNothing.MatchString(change) {
				t.Errorf("Class %s: %s changes no verdict", opts.Class, change)
			}
		}
	}
}

// A node is a JSON value that can be taken apart.
type node struct {
	kind     jsontext.Kind
	text     jsontext.Value // if it has no parts
	name     string         // within an object
	children []*node
}

func parseNode(t *testing.T, dec *jsontext.Decoder) *node {
	n := &node{kind: dec.PeekKind()}
	if n.kind != '{' && n.kind != '[' {
		n.text = Must(dec.ReadValue())(t).Clone()
		return n
	}
	for Must(dec.ReadToken())(t); dec.PeekKind() != '}' && dec.PeekKind() != ']'; {
		var name string
		if n.kind == '{' {
			name = Must(dec.ReadToken())(t).String()
		}
		child := parseNode(t, dec)
		child.name, n.children = name, append(n.children, child)
	}
	Must(dec.ReadToken())(t)
	return n
}

func (n *node) String() string {
	var parts []string
	for _, child := range n.children {
		name, _ := jsontext.AppendQuote(nil, child.name)
		parts = append(parts, map[jsontext.Kind]string{'{': string(name) + ":"}[n.kind]+child.String())
	}
	return map[jsontext.Kind]string{'{': "{", '[': "["}[n.kind] + string(n.text) + strings.Join(parts, ",") + map[jsontext.Kind]string{'{': "}", '[': "]"}[n.kind]
}

// eachChange removes, adds and swaps each part in turn, and puts it back afterwards.
func (n *node) eachChange(place string, try func(change string)) {
	genuine := n.children
	for i, child := range genuine {
		here := place + "/" + child.name
		added := *child
		added.name += "-copy"
		n.children = slices.Delete(slices.Clone(genuine), i, i+1)
		try("remove " + here)
		n.children = slices.Insert(slices.Clone(genuine), i, &added)
		try("add " + here)
		if i > 0 && child.String() != genuine[i-1].String() {
			a, b := *genuine[i-1], *child
			a.name, b.name = b.name, a.name
			n.children = slices.Replace(slices.Clone(genuine), i-1, i+1, &b, &a)
			try("swap " + here)
		}
		n.children = genuine
		child.eachChange(here, try)
	}
}

func TestDoctoredJSONNeverGetsTheGenuineVerdict(t *testing.T) {
	proofBundle, trust := issued(t)
	s := sitetest.FromVectors(t)
	var anchor bytes.Buffer
	OK(t, s.WriteGuardianAnchor(&anchor, 1))
	// These are optional, and are null or repeat what a receipt or the anchor says, or no verdict rests on them.
	meansNothing := regexp.MustCompile(`^remove /(document/category|actor/(display_name|role)|portal/instance|chain/(start|end)|meta.*|` +
		`guardian_anchor/(anchor_epoch|root_hash|scroll_roots/\w+/(entries|has_root))|proofchain/\w+/(txid|timestamp_url))$`)
	for kind, c := range map[string]struct {
		text []byte
		opts verifier.Options
	}{"ProofBundle": {proofBundle, trust}, "Guardian anchor": {anchor.Bytes(), noTrust}} {
		root, file := parseNode(t, jsontext.NewDecoder(bytes.NewReader(c.text))), filepath.Join(t.TempDir(), "evidence.json")
		verdict := func() string {
			Write(t, file, []byte(root.String()))
			return verdictOf(t, file, c.opts)
		}
		want := verdict()
		Equal(t, "the genuine "+kind+" holds", want != "", true)
		root.eachChange("", func(change string) {
			if verdict() == want && !meansNothing.MatchString(change) {
				t.Errorf("%s: %s changes no verdict", kind, change)
			}
		})
	}
}
