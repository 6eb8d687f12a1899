package strictjson

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestRFC8785Data(t *testing.T) {
	inputs := Must(filepath.Glob(Interop(t, "jcs", "input", "*.json")))(t)
	Equal(t, "cases", len(inputs), 6)
	for _, input := range inputs {
		want := ReadFile(t, Interop(t, "jcs", "output", filepath.Base(input)))
		Equal(t, input, string(Must(Canonical(ReadFile(t, input)))(t)), string(want))
	}
}

// The forms are those of RFC 8785, Appendix B.
func TestNumbers(t *testing.T) {
	got := Must(Canonical([]byte(`[-0.0, 1.0, 1E21, 1e20, 0.000001, 1e-7, 9007199254740993, 5e-324]`)))(t)
	Equal(t, "numbers", string(got), `[0,1,1e+21,100000000000000000000,0.000001,1e-7,9007199254740992,5e-324]`)
}

type record struct {
	Name  string
	Count int `json:"count,omitzero"`
	Parts []struct {
		Size int
	} `json:",omitzero"`
}

func TestDecode(t *testing.T) {
	got := Must(Decode[record]([]byte(`{"Name": "a", "count": null, "Count": 7, "other": [[]]}`)))(t)
	Equal(t, "record", got, record{Name: "a"})

	deep := func(n int) string { return `{"Name":"a","x":` + strings.Repeat("[", n) + strings.Repeat("]", n) + "}" }
	Must(Decode[record]([]byte(deep(MaxDepth - 1))))(t)
	for text, want := range map[string]string{
		``:                                "no JSON value",
		`null`:                            "may not be null",
		`[]`:                              "may not be an array",
		`{"name": "a"}`:                   "Name is missing",
		`{"Name": null}`:                  `"/Name": it may not be null`,
		`{"Name": 1}`:                     `"/Name": it may not be a number`,
		`{"Name": "a", "Name": "a"}`:      "duplicate",
		`{"Name": "a", "\u004eame": "a"}`: "duplicate",
		"{\"Name\": \"\xff\"}":            "invalid UTF-8",
		`{"Name": "\ud800"}`:              "surrogate",
		`{"Name": "a", "count": 1.5}`:     `"/count": it is not a whole number`,
		`{"Name": "a", "x": 1e999}`:       `"/x": the number is too large`,
		`{"Name": "a", "x": tru}`:         "misspelled",
		`{"Name": "a", "Parts": [{}]}`:    `"/Parts/0": Size is missing`,
		`{"Name": "a", "Parts": [null]}`:  `"/Parts/0": it may not be null`,
		`{"Name": "a"} 1`:                 "ends at byte 13",
		`{"Name": "a"`:                    "cut short",
		deep(MaxDepth):                    "nested more than 32 deep",
		`{"Parts": [` + strings.Repeat(`{"Size": 1},`, 65): "more than 64 elements",
	} {
		_, err := Decode[record]([]byte(text))
		Fails(t, err, want)
	}
}

func TestSplit(t *testing.T) {
	members := Must(Members([]byte(` {"a" : [1, 2] , "\u00e9":{} } `), 2))(t)
	Equal(t, "joined", string(Object(members)), `{"a":[1, 2],"é":{}}`)
	_, err := Elements([]byte(`[1,2,3]`), 2)
	Fails(t, err, "more than 2")
	_, err = Members([]byte(`[]`), 2)
	Fails(t, err, "an array, not an object")
}

func FuzzCanonical(f *testing.F) {
	f.Add([]byte(`{"～":1e+21,"😀":[1.0,null,"\u000f<"],"Name":"a","Parts":[{"Size":1}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = Decode[record](data)
		_, _ = Elements(data, 8)
		text, err := Canonical(data)
		if err != nil || text[0] != '{' {
			return
		}
		if want, err := jcs.Transform(data); err == nil && !bytes.Equal(text, want) {
			t.Fatalf("got %s, but another implementation gives %s", text, want)
		}
		Equal(t, "joined", string(Object(Must(Members(text, len(text)))(t))), string(text))
	})
}

func TestExtremeNumbersLimit(t *testing.T) {
	const sixteen = `[1e99,1e-099,1E100,-5e-324,2.5e+300,1e-0100,1e100,1e100,1e100,1e100,1e100,1e100,1e100,1e100,1e100,1e100,1e100,1e100`
	Must(Canonical([]byte(sixteen + "]")))(t)
	_, err := Canonical([]byte(sixteen + ",1e-100]"))
	Fails(t, err, "more than 16 numbers")
}
