package witness

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	tlogproof "github.com/transparency-dev/formats/proof"
	"golang.org/x/mod/sumdb/note"
)

// outcome returns what a verifier would report.
func outcome(proof []byte, leaf Leaf, policy *Policy) string {
	attestation, err := Check(proof, leaf, policy)
	if err == nil {
		return "verified"
	}
	if !reflect.DeepEqual(attestation, Attestation{}) {
		return "an attestation with an error"
	}
	if _, ok := errors.AsType[*UntrustedError](err); ok {
		return "skipped"
	}
	if _, ok := errors.AsType[*QuorumError](err); ok {
		return "pending"
	}
	return "failed"
}

func TestEveryLeafOfEverySize(t *testing.T) {
	const most = 40
	leaves, policy := honest(most), alicePolicy()
	full := logOf(leaves)
	for size := 1; size <= most; size++ {
		checkpoint := cosignAll(logOf(leaves[:size]), alice)
		for i, leaf := range leaves[:size] {
			proof := must(full.Prove(uint64(i), checkpoint))
			when := time.Unix(100, 0).UTC()
			want := Attestation{origin, uint64(size), when, []Cosignature{{"alice", when}}}
			if got, err := Check(proof, leaf, policy); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("leaf %d of %d: got %v, %v", i, size, got, err)
			}
			for _, damaged := range damagedPaths(proof, size) {
				if got := outcome(damaged, leaf, policy); got != "failed" {
					t.Fatalf("leaf %d of %d: %s:\n%s", i, size, got, damaged)
				}
			}
		}
	}
}

// damagedPaths returns the proof with each other index, with each hash changed,
// dropped or doubled, and with a hash added.
func damagedPaths(proof []byte, size int) (damaged [][]byte) {
	add := func(change func(p *tlogproof.TLogProof)) {
		p := must(parseProof(proof))
		if change(p); !bytes.Equal(p.Marshal(), proof) {
			damaged = append(damaged, p.Marshal())
		}
	}
	for index := range size + 2 {
		add(func(p *tlogproof.TLogProof) { p.Index = uint64(index) })
	}
	add(func(p *tlogproof.TLogProof) { p.Index += 1 << 63 })
	add(func(p *tlogproof.TLogProof) { p.Hashes = append(p.Hashes, [32]byte{}) })
	for i := range must(parseProof(proof)).Hashes {
		add(func(p *tlogproof.TLogProof) { p.Hashes[i][i] ^= 1 })
		add(func(p *tlogproof.TLogProof) { p.Hashes = slices.Delete(p.Hashes, i, i+1) })
		add(func(p *tlogproof.TLogProof) { p.Hashes = slices.Insert(p.Hashes, i, p.Hashes[i]) })
	}
	return damaged
}

func TestEveryBitCounts(t *testing.T) {
	leaves, policy := honest(5), alicePolicy()
	proof := must(logOf(leaves).Prove(2, cosignAll(logOf(leaves), alice)))
	for i := range proof {
		if outcome(proof[:i], leaves[2], policy) == "verified" {
			t.Errorf("verified when cut to %d bytes", i)
		}
		for bit := range 8 {
			damaged := slices.Clone(proof)
			damaged[i] ^= 1 << bit
			if outcome(damaged, leaves[2], policy) == "verified" {
				t.Errorf("verified with bit %d of byte %d flipped", bit, i)
			}
		}
	}
}

func TestProofOfSomethingElse(t *testing.T) {
	monday, tuesday := Leaf{"day/2026-03-16", [32]byte{1}}, Leaf{"day/2026-03-17", [32]byte{2}}
	l := logOf([]Leaf{monday, tuesday})
	proof := must(l.Prove(0, cosignAll(l, alice)))
	for _, leaf := range []Leaf{tuesday, {tuesday.Subject, monday.Digest}, {monday.Subject, tuesday.Digest}, {}} {
		for _, policy := range []*Policy{nil, alicePolicy()} {
			if got := outcome(proof, leaf, policy); got != "failed" {
				t.Errorf("%v: %s", leaf, got)
			}
		}
	}
	if got := outcome(proof, monday, nil); got != "skipped" {
		t.Errorf("with no policy: %s", got)
	}
}

func TestCheckpointRules(t *testing.T) {
	leaves := honest(1)
	l := logOf(leaves)
	signed, other := must(l.sign()), must(logOf(honest(2)).sign())
	text, logLine, _ := strings.Cut(string(signed), "\n\n")
	text += "\n"
	_, otherLogLine, _ := strings.Cut(string(other), "\n\n")
	stranger := must(newSigner("stranger", seed(8)))
	policy := policyOf("log "+logVKey, "log "+stranger.key.String(), alice.policyLine(), bob.policyLine(), carol.policyLine(),
		"group two 2 alice bob carol", "quorum two")

	a, b := alice.line(signed, 1), bob.line(signed, 2)
	quorate := func(text string, s *signer) []byte {
		signed := must(note.Sign(&note.Note{Text: text}, s))
		return slices.Concat(signed, alice.line(signed, 1), bob.line(signed, 2))
	}
	with := func(lines ...[]byte) []byte { return slices.Concat(signed, slices.Concat(lines...)) }
	resized := func(size string) []byte { return quorate(strings.Replace(text, "\n1\n", "\n"+size+"\n", 1), l.signer) }
	var postQuantum []byte
	for i := range 16 {
		postQuantum = fmt.Appendf(postQuantum, "— pq%d %s\n", i, strings.Repeat("AAAA", 1700))
	}

	for _, test := range []struct {
		name, want string
		checkpoint []byte
	}{
		{"a quorum", "verified", with(a, b)},
		{"the log's line last", "verified", slices.Concat([]byte(text+"\n"), b, a, []byte(logLine))},
		{"large unknown signatures", "verified", with(postQuantum, a, b)},
		{"no cosignature", "pending", signed},
		{"one cosignature", "pending", with(a)},
		{"one line twice", "pending", with(a, a)},
		{"one witness at two times", "pending", with(a, alice.line(signed, 2))},
		{"one witness under two names", "pending", with(a, newCosigner("bob", 3).line(signed, 2))},
		{"an unknown key under a known name", "pending", with(a, newCosigner("bob", 9).line(signed, 2))},
		{"a cosignature of another tree", "failed", with(a, bob.line(other, 2))},
		{"a wrong cosignature beside a quorum", "failed", with(a, b, carol.line(other, 3))},
		{"a wrong cosignature after a right one", "failed", with(a, b, bob.line(other, 2))},
		{"a wrong log signature after a right one", "failed", with(a, b, []byte(otherLogLine))},
		{"time zero", "failed", with(a, bob.line(signed, 0))},
		{"the year 10000", "failed", with(a, bob.line(signed, maxTime+1))},
		{"a time that overflows", "failed", with(a, bob.line(signed, 1<<63))},
		{"no log signature", "failed", slices.Concat([]byte(text+"\n"), a, b)},
		{"another key for the origin", "failed", quorate(text, must(newSigner(origin, seed(9))))},
		{"another trusted log's key", "failed", slices.Concat(quorate(text, stranger), []byte("— "+origin+" AAAAAAAA\n"))},
		{"an origin not in the policy", "failed", cosignAll(must(NewLog("other", seed(1), leaves)), alice, bob)},
		{"an extension line", "failed", quorate(text+"more\n", l.signer)},
		{"a leading zero", "failed", resized("01")},
		{"an empty tree", "failed", resized("0")},
		{"too large", "failed", with(a, b, postQuantum, postQuantum)},
	} {
		proof := slices.Concat([]byte("c2sp.org/tlog-proof@v1\nindex 0\n\n"), test.checkpoint)
		if got := outcome(proof, leaves[0], policy); got != test.want {
			t.Errorf("%s: %s, want %s", test.name, got, test.want)
		}
	}
}

// Package tlog loops for ever on a size above 2^62.
func TestHugeSizeEnds(t *testing.T) {
	l := logOf(honest(2))
	proof := must(l.Prove(0, cosignAll(l, alice)))
	for _, size := range []uint64{1 << 62, 1<<62 + 1, 1<<63 - 1, 1<<64 - 1} {
		huge := bytes.Replace(proof, []byte("\n2\n"), fmt.Appendf(nil, "\n%d\n", size), 1)
		if got := outcome(huge, honest(1)[0], nil); got != "failed" {
			t.Errorf("size %d: %s", size, got)
		}
	}
}

func TestProofSpellings(t *testing.T) {
	leaves := honest(2)
	proof := string(must(logOf(leaves).Prove(1, cosignAll(logOf(leaves), alice))))
	check := func(from, to string) error {
		_, err := Check([]byte(strings.ReplaceAll(proof, from, to)), leaves[1], alicePolicy())
		return err
	}
	if err := check("index", "extra aGk=\nindex"); err != nil {
		t.Errorf("with an extra line: %v", err)
	}
	wantError(t, check("index 1", "index 01"), "not a well-formed")
	wantError(t, check("@v1", "@v2"), "not a well-formed")
	wantError(t, check("\n", "\r\n"), "CRLF")
}

func TestCheckNeedsALogLine(t *testing.T) {
	leaves := honest(1)
	proof := must(logOf(leaves).Prove(0, cosignAll(logOf(leaves), alice)))
	for _, policy := range []*Policy{policyOf(alice.policyLine(), "quorum alice"), {}} {
		_, err := Check(proof, leaves[0], policy)
		wantError(t, err, "names no log")
	}
}

func TestQuorumTime(t *testing.T) {
	leaves := honest(1)
	l := logOf(leaves)
	checkpoint := cosignAll(l, carol, alice, bob) // at 100, 200 and 300
	checkpoint = append(checkpoint, alice.line(checkpoint, 900)...)
	for groups, want := range map[string]int64{
		"group q any alice bob carol":                    100,
		"group q 2 alice bob carol":                      200,
		"group q all alice bob carol":                    300,
		"group q all bob":                                300,
		"group g any alice bob\ngroup q all g carol":     200,
		"group g all carol bob\ngroup q any g alice":     200,
		"group g all alice bob\ngroup q any g carol # !": 100,
	} {
		policy := policyOf("log "+logVKey, alice.policyLine(), bob.policyLine(), carol.policyLine(), groups, "quorum q")
		got, err := Check(must(l.Prove(0, checkpoint)), leaves[0], policy)
		if err != nil || got.Time.Unix() != want || len(got.Cosignatures) != 3 {
			t.Errorf("%q: got %v, %v; want time %d", groups, got, err, want)
		}
	}
}

func TestCosigners(t *testing.T) {
	l := logOf(honest(3))
	policy := policyOf(alice.policyLine(), bob.policyLine(), "group both all alice bob", "quorum both")
	for _, test := range []struct {
		checkpoint []byte
		policy     *Policy
		want       string
	}{
		{cosignAll(l, bob, carol, alice), policy, "[alice bob] true"},
		{cosignAll(l, bob, bob), policy, "[bob] false"},
		{append(cosignAll(l, alice), bob.line([]byte("other"), 1)...), policy, "[] false"},
		{nil, policy, "[] false"},
		{cosignAll(l, alice, bob), nil, "[] false"},
		{cosignAll(l, alice, bob), &Policy{}, "[] false"},
	} {
		if got := fmt.Sprint(Cosigners(test.checkpoint, test.policy)); got != test.want {
			t.Errorf("got %s, want %s, for\n%s", got, test.want, test.checkpoint)
		}
	}
}

func FuzzCheck(f *testing.F) {
	leaves, policy := honest(5), alicePolicy()
	checkpoint := cosignAll(logOf(leaves), alice)
	genuine := must(logOf(leaves).Prove(2, checkpoint))
	f.Add(genuine)
	f.Add(bytes.Replace(genuine, []byte("index"), []byte("extra aGk=\nindex"), 1))
	f.Fuzz(func(t *testing.T, proof []byte) {
		if outcome(proof, leaves[2], policy) != "verified" {
			return
		}
		// Lines may be added, but none of the genuine ones can change.
		for line := range bytes.Lines(genuine) {
			if !bytes.Contains(proof, line) {
				t.Errorf("verified without the line %q", line)
			}
		}
	})
}

func FuzzParseCheckpoint(f *testing.F) {
	f.Add(cosignAll(logOf(honest(3)), alice, bob))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := parseCheckpoint(data); err == nil && !bytes.HasPrefix(data, []byte(checkpointText(c.origin, c.tree)+"\n— ")) {
			t.Errorf("a second spelling of %q", c.text)
		}
	})
}
