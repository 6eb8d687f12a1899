package verifier_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/unicode"
	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

func saved(tb testing.TB, text []byte) string {
	path := filepath.Join(tb.TempDir(), "bundle.json")
	Write(tb, path, text)
	return path
}

// exitCode gives the code of section 9.
func exitCode(t *testing.T, text []byte, opts verifier.Options) int {
	t.Helper()
	r, err := verifier.Verify(t.Context(), saved(t, text), opts)
	if errors.Is(err, verifier.ErrUnsupportedVersion) || errors.Is(err, verifier.ErrUnknownKind) {
		return 2
	}
	if OK(t, err); r.Overall == verifier.Success {
		return 0
	}
	return 1
}

// edit returns a JSON text with the value at a path replaced, or removed if with is "".
func edit(tb testing.TB, text []byte, path, with string) []byte {
	if path == "" {
		return []byte(with)
	}
	name, rest, _ := strings.Cut(path, "/")
	if i, err := strconv.Atoi(name); err == nil {
		var list []jsontext.Value
		OK(tb, json.Unmarshal(text, &list))
		if list[i] = edit(tb, list[i], rest, with); len(list[i]) == 0 {
			list = slices.Delete(list, i, i+1)
		}
		return Must(json.Marshal(list))(tb)
	}
	var object map[string]jsontext.Value
	OK(tb, json.Unmarshal(text, &object))
	if object[name] = edit(tb, object[name], rest, with); len(object[name]) == 0 {
		delete(object, name)
	}
	return Must(json.Marshal(object))(tb)
}

// leaves returns every scalar in a JSON text, by its path.
func leaves(tb testing.TB, text []byte) map[string]jsontext.Token {
	found := make(map[string]jsontext.Token)
	dec := jsontext.NewDecoder(bytes.NewReader(text))
	for Must(dec.ReadToken())(tb); dec.StackDepth() > 0; {
		token := Must(dec.ReadToken())(tb)
		if in, count := dec.StackIndex(dec.StackDepth()); !strings.ContainsRune("{}[]", rune(token.Kind())) && (in == '[' || count%2 == 0) {
			found[string(dec.StackPointer())[1:]] = token.Clone()
		}
	}
	return found
}

func validVector(tb testing.TB) []byte {
	return ReadFile(tb, Vector("proofbundle", "proofbundle-valid.json"))
}

func TestProofBundleVectors(t *testing.T) {
	for name, want := range ReadJSON[map[string]int](t, Vector("proofbundle", "expected.json")) {
		text := ReadFile(t, Vector("proofbundle", name))
		windows := bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
		Equal(t, name, exitCode(t, text, verifier.Options{}), want)
		Equal(t, name+" with a BOM", exitCode(t, append([]byte("\uFEFF"), windows...), verifier.Options{}), want)
		utf16 := Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(windows))(t)
		Equal(t, name+" in UTF-16", exitCode(t, utf16, verifier.Options{}), want)
	}
}

func TestProofBundleRules(t *testing.T) {
	valid := validVector(t)
	for path := range strings.FieldsSeq(`bundle_id generated_at document document/doc_id document/filename actor/did portal/did
		chain chain/ok chain/length chain/receipts chain/receipts/1 chain/receipts/1/type chain/receipts/1/timestamp chain/receipts/1/root_hash
		guardian_anchor guardian_anchor/anchor_id guardian_anchor/anchor_by guardian_anchor/anchor_timestamp guardian_anchor/scroll_roots
		proofchain proofchain/btc/status proofchain/eth proofchain/ots/status`) {
		for _, with := range []string{"", "null", "[]"} {
			Equal(t, path+" as "+with, exitCode(t, edit(t, valid, path, with), verifier.Options{}), 1)
		}
	}
	for _, c := range []struct {
		path, with string
		want       int
	}{
		{"schema_version", `"1.1.7"`, 0}, {"schema_version", `"1.10.0"`, 0}, {"schema_version", `"1.0.0"`, 2},
		{"schema_version", `"11.1.0"`, 2}, {"schema_version", `"1.1"`, 2}, {"schema_version", `1.1`, 2}, {"schema_version", ``, 2},
		{"actor/display_name", `"Prüferin"`, 0}, {"actor/display_name", ``, 0}, {"actor/added", `{}`, 0},
		{"meta", ``, 0}, {"chain/start", ``, 0}, {"chain/end", ``, 0}, {"document/category", ``, 0}, {"actor/role", ``, 0},
		{"portal/instance", ``, 0}, {"guardian_anchor/anchor_epoch", ``, 0}, {"guardian_anchor/root_hash", `null`, 0}, {"proofchain/btc/txid", ``, 0},
		{"chain/ok", `false`, 1}, {"chain/start/type", `"other"`, 1}, {"portal/did", `"did:vm:portal:other"`, 1},
		{"generated_at", `"2026-03-01T12:00:00+01:00"`, 1}, {"x-daybook", `null`, 1}, {"x-daybook", `{}`, 1},
	} {
		Equal(t, c.path+" as "+c.with, exitCode(t, edit(t, valid, c.path, c.with), verifier.Options{}), c.want)
	}
	twice := bytes.Replace(valid, []byte(`"ok": true,`), []byte(`"ok": false, "ok": true,`), 1)
	for name, text := range map[string][]byte{"cut short": valid[:len(valid)/2], "twice over": slices.Concat(valid, valid), "with a name twice": twice} {
		Equal(t, name, exitCode(t, text, verifier.Options{}), 1)
	}

	Equal(t, "an unknown version, though broken", exitCode(t, edit(t, edit(t, valid, "chain/ok", `false`), "schema_version", `"2.0.0"`), verifier.Options{}), 2)

	r := Must(verifier.Verify(t.Context(), saved(t, edit(t, valid, "proofchain/btc/status", `"final"`)), verifier.Options{}))(t)
	Equal(t, r.Summary, strings.Contains(r.Summary, "consistent, but tied to nothing"), true)
	Equal(t, "an unknown status", strings.Contains(strings.Join(r.Warnings, " "), `"final", but the bundle holds no proof`), true)
	Equal(t, "a required channel", exitCode(t, valid, verifier.Options{Require: []verifier.Channel{verifier.OTS}}), 1)
	Equal(t, "strict", exitCode(t, valid, verifier.Options{Strict: true}), 1)
}

// Each receipt is hashed as section 4.2 says, so a bundle fails only for the rule that it breaks.
func TestReceiptRules(t *testing.T) {
	const at = `"timestamp":"2026-03-01T10:00:00Z"`
	link := func(root string) string { return `"previous_hash":"` + root + `",` }
	hashed := func(members string) (text, root string) {
		root = fmt.Sprintf("blake3:%x", blake3.Sum256([]byte("{"+members+"}")))
		return fmt.Sprintf(`{%s,"root_hash":%q}`, members, root), root
	}
	bundle := func(genesis string, link func(root string) string) []byte {
		first, root := hashed(genesis + `,"type":"skill_validation"`)
		last, _ := hashed(link(root) + at + `,"type":"document_download"`)
		return edit(t, validVector(t), "chain", `{"ok":true,"length":2,"receipts":[`+first+","+last+"]}")
	}
	for name, c := range map[string]struct {
		text []byte
		want int
	}{
		"genesis with no link":     {bundle(at, link), 0},
		"genesis with a null link": {bundle(`"previous_hash":null,`+at, link), 0},
		"genesis with a link":      {bundle(link("blake3:"+strings.Repeat("0", 64))+at, link), 1},
		"a time that is not UTC":   {bundle(`"timestamp":"2026-03-01T11:00:00+01:00"`, link), 1},
		"no later link":            {bundle(at, func(string) string { return "" }), 1},
		"a null later link":        {bundle(at, func(string) string { return `"previous_hash":null,` }), 1},
		"a link with no prefix":    {bundle(at, func(root string) string { return link(root[len("blake3:"):]) }), 1},
		"a link in upper case":     {bundle(at, func(root string) string { return link("blake3:" + strings.ToUpper(root[len("blake3:"):])) }), 1},
		"an actor that is no DID":  {edit(t, bundle(at, link), "actor/did", `"auditor"`), 1},
	} {
		Equal(t, name, exitCode(t, c.text, verifier.Options{}), c.want)
	}
}

const awkwardID = `001 Zürich <a> & "b" \ ../😀`

// issued returns one of our bundles, and options that trust its site's key.
func issued(tb testing.TB) ([]byte, verifier.Options) {
	s := sitetest.New(tb, "north")
	by := scrolls.Request{Actor: scrolls.Operator, Address: "192.0.2.1", UserAgent: "agent", Session: "session"}
	for _, id := range []string{awkwardID, "other"} {
		_, _, err := s.AddDocument(scrolls.NewDocument{ID: id, Filename: "a\x1b\n.pdf", Category: "Tests", Content: []byte(id)}, by)
		OK(tb, err)
		Must(s.AddReceipt(scrolls.Statement{Document: id, Type: "skill_validation", Fields: []byte(`{"～": 1, "😀": 2, "Z": [1.0, 1e-5, 0.0001, 1E16, -0.0, -0],
			"": {"b": 1180591620717411303425, "B": "\u2028\u007f\b\u0001\/\ud83d\ude00"}}`)}, by))(tb)
	}
	bundle, err := s.DownloadDocument(tb.Context(), site.DownloadRequest{Document: awkwardID, By: by})
	OK(tb, err)
	var text bytes.Buffer
	OK(tb, bundle.WriteJSON(&text))
	return text.Bytes(), verifier.Options{Keys: []crypto.PublicKey{ed25519.PublicKey(Must(s.Keys(scrolls.GuardianKey))(tb)[0].Public)}}
}

func runPython(t *testing.T, args ...string) {
	Program(t, "b3sum")
	if out, err := exec.CommandContext(t.Context(), Python(t, "json"), append([]string{"testdata/check_proofbundle.py"}, args...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
}

func TestOurProofBundlePassesPython(t *testing.T) {
	text, trust := issued(t)
	Equal(t, "exit code", exitCode(t, text, trust), 0)
	runPython(t, saved(t, text))
}

func TestForgedProofBundles(t *testing.T) {
	text, trust := issued(t)
	path := saved(t, text)
	runPython(t, path, path)
	rebuilt := ReadFile(t, path)
	r := Must(verifier.Verify(t.Context(), path, trust))(t)
	Equal(t, "the rebuilt chain is consistent", r.ProofBundle.HashesOK && r.ProofBundle.LinkageOK, true)
	Equal(t, "but is not the one signed", r.Failures[0].Category, verifier.MerkleMismatch)

	elsewhere, _ := issued(t)
	for name, forged := range map[string][]byte{
		"stripped": edit(t, text, "x-daybook", ""), "rebuilt and stripped": edit(t, rebuilt, "x-daybook", ""), "made in another ledger": elsewhere,
	} {
		Equal(t, name, exitCode(t, forged, verifier.Options{}), 0)
		Equal(t, name+", under the key", exitCode(t, forged, trust), 1)
	}
	for path, with := range map[string]string{
		"document/path": `"/approved"`, "portal/description": `"Ministry"`, "meta/requested_by_user": `"someone"`,
		"guardian_anchor/scroll_roots/added": `{"entries":1}`, "guardian_anchor/scroll_roots/identity": "",
		"proofchain/btc/status": `"anchored"`, "x-daybook/inclusion/path/0": "", "x-daybook/added": "1",
		"guardian_anchor/scroll_roots/identity/added": "1",
	} {
		Equal(t, path, exitCode(t, edit(t, text, path, with), trust), 1)
	}
}

// Section 11 tolerates unknown members, but none may pass for a verified one.
func TestMembersAddedToAProofBundle(t *testing.T) {
	text, trust := issued(t)
	for path, with := range map[string]string{
		"Actor": `{"did":"did:vm:human:minister"}`, "actor/DID": `"did:vm:human:minister"`, "document/Path": `"/approved"`,
		"chain/receiptſ": `[]`, "chain/end/Type": `"approval"`, "proofchain/btc/Status": `"anchored"`, "X-Daybook": `{}`,
	} {
		Equal(t, path, exitCode(t, edit(t, text, path, with), trust), 1)
	}
	warnings := func(text []byte) string {
		r := Must(verifier.Verify(t.Context(), saved(t, text), trust))(t)
		Equal(t, "verdict", r.Overall, verifier.Success)
		return strings.Join(r.Warnings, " ")
	}
	Equal(t, "a warning of none", strings.Contains(warnings(text), "unknown member"), false)
	for _, path := range []string{"approved", "-", "document/approved_by", "chain/start/note", "proofchain/sol"} {
		Equal(t, path, strings.Contains(warnings(edit(t, text, path, `"x"`)), strconv.Quote(strings.ReplaceAll(path, "/", "."))), true)
	}
}

// Section 3.4.4 ends a chain at its download, whatever the age of the anchor.
func TestSummarySaysWhereTheChainEnds(t *testing.T) {
	text, trust := issued(t)
	r := Must(verifier.Verify(t.Context(), saved(t, text), trust))(t)
	Equal(t, r.Summary, strings.Contains(r.Summary, "ends with the download at "+leaves(t, text)["chain/end/timestamp"].String()), true)
}

// Anyone can put generated_at later, with its copy in bundle_id (section 3.1.1).
func TestGeneratedAtIsNeverPresentedAsProved(t *testing.T) {
	text, trust := issued(t)
	values := leaves(t, text)
	download := values["chain/receipts/2/download_id"].String()
	Equal(t, "bundle_id", values["bundle_id"].String(), "pb-"+strings.NewReplacer("-", "", ":", "", "Z", "").Replace(values["generated_at"].String())+"-"+download)
	report := func(text []byte) *verifier.Report {
		return Must(verifier.Verify(t.Context(), saved(t, text), trust))(t)
	}
	moved := func(generated, compact string) *verifier.Report {
		return report(edit(t, edit(t, text, "generated_at", strconv.Quote(generated)), "bundle_id", strconv.Quote("pb-"+compact+"-"+download)))
	}
	Equal(t, "before its anchor", moved("2001-01-01T00:00:00Z", "20010101T000000").Overall, verifier.Failure)

	honest, later := report(text), moved("2099-01-01T00:00:00Z", "20990101T000000")
	Equal(t, later.Summary, strings.Contains(later.Summary, "does not show any later receipt, when the file was generated"), true)
	later.ProofBundle.ID = honest.ProofBundle.ID
	Equal(t, "the rest of the report", later, honest)
}

func TestEveryValueOfAProofBundleCounts(t *testing.T) {
	text, trust := issued(t)
	values := leaves(t, text)
	for _, path := range slices.Sorted(maps.Keys(values)) {
		if strings.Contains(path, "//") {
			continue // edit cannot spell an empty name
		}
		with := `"x"`
		switch old := values[path].String(); values[path].Kind() {
		case 't', 'f':
			with = fmt.Sprint(old == "false")
		case '0':
			with = "77"
		case '"':
			// A change of one digit near the end keeps most values well formed.
			changed := []rune(old)
			at := len(changed) - 2
			changed[at] = map[bool]rune{true: '2', false: '1'}[changed[at] == '1']
			with = string(Must(json.Marshal(string(changed)))(t))
		default:
		}
		// Section 3.3.1 frees the name. Where a timestamp may vary is tested with its package.
		if path != "actor/display_name" && path != "x-daybook/proofs/tsa" && exitCode(t, edit(t, text, path, with), trust) == 0 {
			t.Errorf("%s passes as %s", path, with)
		}
	}
	Equal(t, "another name", exitCode(t, edit(t, text, "actor/display_name", `"Betreiber"`), trust), 0)

	other, _ := issued(t)
	stamp := Must(json.Marshal(leaves(t, other)["x-daybook/proofs/tsa"].String()))(t)
	Equal(t, "a timestamp of another anchor", exitCode(t, edit(t, text, "x-daybook/proofs/tsa", string(stamp)), trust), 1)
}

func TestProofBundleData(t *testing.T) {
	text, trust := issued(t)
	for content, want := range map[string]int{awkwardID: 0, "other": 1, "": 1} {
		trust.Data = saved(t, []byte(content))
		Equal(t, "data "+content, exitCode(t, text, trust), want)
	}
	Equal(t, "a digest of zeros", exitCode(t, text, verifier.Options{Digest: make([]byte, 32)}), 1)
	Equal(t, "a chain that names no file", exitCode(t, validVector(t), verifier.Options{Data: trust.Data}), 1)
}

func TestDataOfAnotherDocument(t *testing.T) {
	bundle := Must(receipt.ParseBundle(validVector(t)))(t)
	content := []byte("text")
	for id, want := range map[string]int{bundle.Document.ID: 0, "another": 1} {
		h := receipt.Header{Type: "document_download", Document: id, Actor: bundle.Actor.DID, Portal: bundle.Portal.DID}
		first := Must(receipt.New(h, Must(receipt.FieldsOf(receipt.File{Content: receipt.Sum(content)}))(t)))(t)
		h.Document, h.Previous = bundle.Document.ID, &first.Root
		bundle.Chain = receipt.Chain{OK: new(true), Length: new(2), Receipts: []*receipt.Receipt{first, Must(receipt.New(h, nil))(t)}}
		Equal(t, id, exitCode(t, Must(bundle.Encode())(t), verifier.Options{Data: saved(t, content)}), want)
	}
}

// FuzzProofBundle requires that whatever passes under the key has the signed chain.
func FuzzProofBundle(f *testing.F) {
	text, trust := issued(f)
	signed := Must(receipt.ParseBundle(text))(f).Chain.Last().Root
	path := filepath.Join(f.TempDir(), "bundle.json")
	f.Add(uint16(0), uint8(0), []byte{})
	f.Add(uint16(len(text)/2), uint8(1), []byte(`"`))
	f.Fuzz(func(t *testing.T, at uint16, cut uint8, insert []byte) {
		from := int(at) % len(text)
		changed := slices.Concat(text[:from], insert, text[min(from+int(cut), len(text)):])
		Write(t, path, changed)
		if r, err := verifier.Verify(t.Context(), path, trust); err == nil && r.Overall == verifier.Success {
			Equal(t, "the last receipt", bytes.Contains(changed, []byte(signed.String())), true)
			Equal(t, "the bundle", fmt.Sprint(r.ProofBundle.Receipts, r.ProofBundle.Document, r.ProofBundle.Actor), fmt.Sprint(3, awkwardID, string(scrolls.Operator)))
		}
	})
}

func BenchmarkVerifyProofBundle(b *testing.B) {
	for _, n := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint("receipts=", n), func(b *testing.B) {
			bundle := Must(receipt.ParseBundle(validVector(b)))(b)
			chain := receipt.Chain{OK: new(true), Length: &n}
			h := receipt.Header{Type: "document_download", Document: bundle.Document.ID, Actor: bundle.Actor.DID, Portal: bundle.Portal.DID}
			for range n {
				r := Must(receipt.New(h, nil))(b)
				chain.Receipts, h.Previous = append(chain.Receipts, r), &r.Root
			}
			bundle.Chain = chain
			path := saved(b, Must(bundle.Encode())(b))
			for b.Loop() {
				Equal(b, "verdict", Must(verifier.Verify(b.Context(), path, verifier.Options{}))(b).Overall, verifier.Success)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/receipt")
		})
	}
}
