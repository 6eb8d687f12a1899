package witness

import (
	"bytes"
	"strings"
	"testing"
)

func TestVerifierKey(t *testing.T) {
	if got := must(VerifierKey(origin, seed(1))); got != logVKey {
		t.Errorf("got %s, want %s", got, logVKey)
	}
	_, err := VerifierKey(origin, nil)
	wantError(t, err, "0 bytes")
}

func TestNewLogRefuses(t *testing.T) {
	for _, bad := range []string{"", "a b", "a+b", "a#b", "a\nb", "a\x1bb", "a\xffb", "a\u202eb", strings.Repeat("a", 256)} {
		_, err := NewLog(bad, nil, nil)
		wantError(t, err, "the origin")
		_, err = VerifierKey(bad, seed(1))
		wantError(t, err, "the origin")
	}
	for _, bad := range []string{"", "day 1", "day\n1", "día", strings.Repeat("a", 256)} {
		_, err := NewLog(origin, nil, []Leaf{{Subject: "fine"}, {Subject: bad}})
		wantError(t, err, "leaf 1: the subject")
	}
	_, err := NewLog(origin, []byte{}, nil)
	wantError(t, err, "0 bytes")
}

func TestProveIgnoresLaterLeavesAndTheKey(t *testing.T) {
	checkpoint := cosignAll(logOf(honest(5)), alice)
	want := must(logOf(honest(5)).Prove(2, checkpoint))
	for _, key := range [][]byte{nil, seed(9)} {
		if got := must(must(NewLog(origin, key, honest(12))).Prove(2, checkpoint)); !bytes.Equal(got, want) {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestProveRefuses(t *testing.T) {
	l := logOf(honest(5))
	for want, checkpoint := range map[string][]byte{
		"is of log other":          cosignAll(must(NewLog("other", seed(1), honest(5))), alice),
		"covers 6 leaves":          cosignAll(logOf(honest(6)), alice),
		"leaf 2 is not under":      cosignAll(logOf(honest(2)), alice),
		"the log's first 4 leaves": cosignAll(logOf(history(4, 3)), alice),
		"not a signed note":        nil,
		"larger than the limit":    append(cosignAll(l), "— big "+strings.Repeat("A", MaxSize)+"\n"...),
	} {
		_, err := l.Prove(2, checkpoint)
		wantError(t, err, want)
	}
}

func BenchmarkNewLogOfAMillion(b *testing.B) {
	leaves := honest(1_000_000)
	for b.Loop() {
		logOf(leaves)
	}
}
