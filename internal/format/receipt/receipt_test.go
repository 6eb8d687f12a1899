package receipt_test

import (
	"bytes"
	"fmt"
	"log"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func ExampleParseFields() {
	fields, err := receipt.ParseFields([]byte(`{"b": [1.00, 1E-5, 10000000000000000.0], "a": "\u00e9"}`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", fields.Bytes())
	// Output: {"a":"é","b":[1.0,1e-05,1e+16]}
}

func TestCanonicalFormIsPythons(t *testing.T) {
	const count = 5000
	out := Must(exec.CommandContext(t.Context(), Python(t, "json"), "testdata/canonical.py", fmt.Sprint(count)).Output())(t)
	lines := bytes.Split(out, []byte("\n"))
	Equal(t, "lines", len(lines), 2*count+1)
	for i := 0; i < 2*count; i += 2 {
		Equal(t, string(lines[i]), string(Must(receipt.ParseFields(lines[i]))(t).Bytes()), string(lines[i+1]))
	}
}

func nested(depth int) string {
	return `{"a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + `}`
}

func TestFieldsThatAreRefused(t *testing.T) {
	Must(receipt.ParseFields([]byte(nested(64))))(t)
	Must(receipt.ParseFields([]byte(`{"layout is free":` + strings.Repeat(" ", 2<<20) + `1}`)))(t)
	for text, want := range map[string]string{
		``:                         "not a JSON object",
		`[]`:                       "not a JSON object",
		`{}{}`:                     "more follows",
		`{"a":[1`:                  "cut short",
		`{"a":1,}`:                 "not valid JSON",
		`{"a":NaN}`:                "not valid JSON",
		`{"a":"\ud800"}`:           "not valid JSON",
		"{\"a\":\"\xff\"}":         "not valid JSON",
		`{"a":{"b":1,"\u0062":2}}`: "given twice",
		`{"a":1e999}`:              "too large",
		nested(65):                 "limit of 64",
		`{"a":` + strings.Repeat("1", 4301) + `}`:    "limit of 4300",
		`{"a":0.` + strings.Repeat("1", 400) + `}`:   "limit of 400",
		`{"a":"` + strings.Repeat("x", 1<<20) + `"}`: "limit of 1048576",
	} {
		_, err := receipt.ParseFields([]byte(text))
		Fails(t, err, want)
	}
}

func TestDIDs(t *testing.T) {
	for did, valid := range map[receipt.DID]bool{
		"did:vm:human:auditor": true, "did:vm:portal:an-001.north_2": true, "did:vm:agent:a:b%20c": true,
		"": false, "did:vm:human": false, "did:vm:human:": false, "did:web:human:a": false, "DID:vm:human:a": false,
		"did:vm:human:a b": false, "did:vm:human:a\n": false, "did:vm:human:é": false, "did:vm:human:%2": false,
		receipt.DID("did:vm:human:" + strings.Repeat("a", 200)): false,
	} {
		Equal(t, string(did), did.Check() == nil, valid)
	}
}

func FuzzParseFields(f *testing.F) {
	f.Add([]byte(`{"b":[1.0,-0,1e-5,{"😀":null,"～":"\u0001\/"}],"a":true}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if fields, err := receipt.ParseFields(text); err == nil {
			Equal(t, "a second pass", Must(receipt.ParseFields(fields.Bytes()))(t).Bytes(), fields.Bytes())
		}
	})
}

func FuzzParseBundle(f *testing.F) {
	for _, path := range Must(filepath.Glob(Vector("proofbundle", "proofbundle-*.json")))(f) {
		f.Add(ReadFile(f, path))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		b, err := receipt.ParseBundle(text)
		if err != nil {
			return
		}
		again := Must(receipt.ParseBundle(Must(b.Encode())(t)))(t)
		Equal(t, "hashes", again.Chain.CheckHashes(), b.Chain.CheckHashes())
		Equal(t, "links", again.Chain.CheckLinks(), b.Chain.CheckLinks())
		Equal(t, "summary", again.Chain.CheckSummary(true), b.Chain.CheckSummary(true))
	})
}

func FuzzDownloadID(f *testing.F) {
	f.Add(string(receipt.NewDownloadID(1772366400, 41, [8]byte{1})))
	f.Fuzz(func(t *testing.T, id string) {
		if entry, ok := receipt.DownloadID(id).Entry(); ok {
			Equal(t, "entry", strings.Split(id, "-")[2], fmt.Sprint(entry))
		}
	})
}
