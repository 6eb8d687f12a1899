package witness

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// The keys of the exchange in testdata, whose seeds are all 0x01 and all 0x02.
const (
	origin      = "log.example/demo"
	logVKey     = "log.example/demo+db07a3b9+AYqI4910CfGV/VLbLTy6XXLKZwm/HZQSG/N0iAG0D29c"
	witnessVKey = "witness.example/one+5aa9b808+BIE5dw6ofRdfVqNUZsNMfszLjYqRtO43ol32D1uPybOU"
)

var alice, bob, carol = newCosigner("alice", 3), newCosigner("bob", 4), newCosigner("carol", 5)

func seed(b byte) []byte { return bytes.Repeat([]byte{b}, ed25519.SeedSize) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

// history returns n leaves. Those from index rewritten on have other digests.
func history(n, rewritten int) []Leaf {
	leaves := make([]Leaf, n)
	for i := range leaves {
		leaves[i] = Leaf{fmt.Sprintf("guardian/%d", i), sha256.Sum256(fmt.Append(nil, i, i >= rewritten))}
	}
	return leaves
}

func honest(n int) []Leaf { return history(n, n) }

func logOf(leaves []Leaf) *Log { return must(NewLog(origin, seed(1), leaves)) }

func policyOf(lines ...string) *Policy {
	return must(ParsePolicy([]byte(strings.Join(lines, "\n"))))
}

// A cosigner signs whatever it is given. It shares no code with the package.
type cosigner struct {
	name, vkey string
	id         []byte
	private    ed25519.PrivateKey
}

func newCosigner(name string, seedByte byte) cosigner {
	private := ed25519.NewKeyFromSeed(seed(seedByte))
	typed := slices.Concat([]byte{4}, private[32:])
	sum := sha256.Sum256(slices.Concat([]byte(name+"\n"), typed))
	return cosigner{name, fmt.Sprintf("%s+%x+%s", name, sum[:4], base64.StdEncoding.EncodeToString(typed)), sum[:4], private}
}

func (c cosigner) policyLine() string { return "witness " + c.name + " " + c.vkey }

func (c cosigner) line(signed []byte, seconds uint64) []byte {
	text, _, _ := bytes.Cut(signed, []byte("\n\n"))
	signature := ed25519.Sign(c.private, fmt.Appendf(nil, "cosignature/v1\ntime %d\n%s\n", seconds, text))
	value := slices.Concat(c.id, binary.BigEndian.AppendUint64(nil, seconds), signature)
	return fmt.Appendf(nil, "— %s %s\n", c.name, base64.StdEncoding.EncodeToString(value))
}

// cosignAll returns the log's checkpoint, cosigned at seconds 100, 200 and so on.
func cosignAll(l *Log, cosigners ...cosigner) []byte {
	signed := must(l.sign())
	for i, c := range cosigners {
		signed = append(signed, c.line(signed, uint64(100*(i+1)))...)
	}
	return signed
}

func alicePolicy() *Policy { return policyOf("log "+logVKey, alice.policyLine(), "quorum alice") }
