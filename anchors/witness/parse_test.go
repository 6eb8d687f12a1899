package witness

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

var fullPolicy = `# Who we believe.
log ` + logVKey + ` https://log.example/

witness one ` + witnessVKey + ` https://witness.example/one/ # a neighbour
	` + alice.policyLine() + `
` + bob.policyLine() + `
group friends any alice bob
group  enough  2  one friends#both
quorum enough
`

func TestPolicyAsPeopleSaveIt(t *testing.T) {
	want := policyOf(fullPolicy)
	if !want.NamesLog() || len(want.witnesses) != 3 || want.witnesses[0].url.Path != "/one/" || want.quorum.threshold != 2 {
		t.Fatalf("got %+v", want)
	}
	windows := strings.ReplaceAll(fullPolicy, "\n", "\r\n")
	for name, text := range map[string]string{
		"CRLF":            windows,
		"CR":              strings.ReplaceAll(fullPolicy, "\n", "\r"),
		"byte-order mark": "\ufeff" + fullPolicy,
		"UTF-16":          string(must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+windows))))),
		"no-break spaces": strings.ReplaceAll(fullPolicy, " ", "\u00a0"),
		"no last newline": strings.TrimSpace(fullPolicy),
	} {
		if got, err := ParsePolicy([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestPolicyRefused(t *testing.T) {
	const secret = "https://user:hunter2@witness.example"
	var crowd strings.Builder
	for i := range maxWitnesses - 1 {
		fmt.Fprintln(&crowd, newCosigner(fmt.Sprint("w", i), byte(100+i)).policyLine())
	}
	// Each text follows two lines that define alice and bob.
	for text, want := range map[string]string{
		"":                           "no quorum line",
		"quorum none":                "line 3: a quorum of none",
		"quorum carol":               "line 3: the quorum is not",
		"quorum alice bob":           "line 3: expected",
		"quorum alice\r\nquorum bob": "line 4: line 3 already",
		"quorum " + secret:           "line 3: the quorum is not",
		secret:                       "line 3: a line starts with",

		"group g 0 alice":       "line 3: the threshold",
		"group g -1 alice":      "line 3: the threshold",
		"group g 3 alice bob":   "line 3: the threshold",
		"group g all":           "line 3: expected",
		"group g any g":         "line 3: member 1",
		"group g any " + secret: "line 3: member 1",
		"group g 2 alice alice": "line 3: alice is already a member of g",
		"group alice any bob":   "line 3: alice is already defined",
		"group any any bob":     "line 3: any is a keyword",
		"group g\x1b any bob":   "line 3: a name is",

		"group g any alice\ngroup h any alice bob": "line 4: alice is already a member of g",

		"witness twin " + alice.vkey:                                "line 3: this key already belongs to witness alice",
		newCosigner("twin", 3).policyLine():                         "line 3: this key already belongs to witness alice",
		"log " + must(VerifierKey(origin, seed(3))):                 "line 3: this key already belongs to witness alice",
		"log " + logVKey + "\n" + newCosigner("me", 1).policyLine(): "line 4: this key already belongs to log",

		"log " + witnessVKey:                             "line 3: this is a witness's key",
		"log " + logVKey + " " + logVKey:                 "line 3: expected",
		"log PRIVATE+KEY+name+00000000+hunter2":          "line 3: this is a private key",
		"witness w " + logVKey:                           "line 3: this is a log's key",
		"witness w x" + witnessVKey:                      "line 3: the key does not match its ID",
		"witness w " + newKey("pq", 6, seed(0)).String(): "line 3: the key, of type 0x06",
		"witness w " + newKey("short", 4, nil).String():  "is not an Ed25519 key",
		"witness w " + secret:                            "line 3: the key does not have the form",
		"witness " + witnessVKey + " " + secret:          "put a name",
		"witness " + secret + " " + witnessVKey:          "line 3: a name is",
		carol.policyLine() + " witness.example":          "line 3: the address is not",
		carol.policyLine() + " " + secret + ":port":      "line 3: the address is not",

		crowd.String():               "line 65: a policy has at most 64",
		strings.Repeat("#", MaxSize): "larger than the limit",
	} {
		_, err := ParsePolicy([]byte(alice.policyLine() + "\n" + bob.policyLine() + "\n" + text))
		wantError(t, err, want)
		if strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("the error shows a secret: %v", err)
		}
	}
}

func FuzzParsePolicy(f *testing.F) {
	f.Add([]byte(fullPolicy))
	f.Fuzz(func(t *testing.T, data []byte) {
		policy, err := ParsePolicy(data)
		if err != nil {
			return
		}
		if _, met := policy.quorum.metAt(nil); met {
			t.Error("the quorum needs no witness")
		}
		var all []Cosignature
		for _, w := range policy.witnesses {
			all = append(all, Cosignature{Witness: w.name})
		}
		if _, met := policy.quorum.metAt(all); !met {
			t.Error("the quorum cannot be met")
		}
	})
}
