package ots

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
)

func TestParseRefuses(t *testing.T) {
	for _, test := range []struct{ proof, want string }{
		{"", "not an OpenTimestamps proof"},
		{hexMagic, "at byte 31, the version is cut short"},
		{hexMagic + "02", "at byte 31, version 2 is not supported"},
		{hexMagic + "0167" + realRoot + bitcoin(1), "at byte 32, hash algorithm 0x67"},
		{hexMagic + "0108ab", "at byte 33, the digest is cut short"},
		{preamble, "at byte 65, an operation or attestation is cut short"},
		{preamble + "04", "at byte 65, operation 0x04 is unknown"},
		{preamble + "ffff" + bitcoin(1), "at byte 66, operation 0xff is unknown"},
		{preamble + "f000" + bitcoin(1), "at byte 65, an argument is empty"},
		{preamble + "f0 ffffffffffffffffff01", "at byte 66, an argument has 18446744073709551615 bytes"},
		{preamble + "f0 ffffffffffffffffff02", "at byte 66, an argument has a number of more than 64 bits"},
		{preamble + bitcoin(1) + "00", "at byte 76, there is data after the proof"},
		{preamble + "000588960d73d71901 02 0100", "at byte 76, there is data after a block height"},
		{preamble + "000588960d73d71901 01 81 01", "at byte 75, a block height is cut short"},
		{preamble + "0083dfe30d2ef90c8e 03 016162", "at byte 77, there is data after a calendar's URI"},
		{preamble + pending("a@b"), "at byte 77, a calendar's URI has the forbidden character 0x40"},
		{preamble + strings.Repeat("00", MaxSize), "larger than the limit"},
	} {
		t.Run(test.want, func(t *testing.T) {
			_, err := Parse(unhex(test.proof))
			wantError(t, err, test.want)
		})
	}
}

func TestParseLimits(t *testing.T) {
	zeros := func(n int) string { return strings.Repeat("00", n) }
	for _, test := range []struct {
		limit int
		tree  func(n int) string
		want  string
	}{
		{255, func(n int) string { return strings.Repeat("08", n) + bitcoin(1) }, "a path has more than 255"},
		{4096, func(n int) string { return "f1" + sized(zeros(n-32)) + bitcoin(1) }, "grows to 4097"},
		{2048, func(n int) string { return "f0" + sized(zeros(n-32)) + "f3" + bitcoin(1) }, "grows to 4098"},
		{8192, func(n int) string { return unknown(zeros(n)) }, "has 8193 bytes"},
		{1000, func(n int) string { return pending(strings.Repeat("a", n)) }, "has 1001 bytes"},
		{1000, func(n int) string { return forkOf(n, bitcoin) }, "more than 1000 attestations"},
		{10_000, func(n int) string {
			return strings.Repeat("ff"+strings.Repeat("08", 100)+bitcoin(1), 99) + strings.Repeat("08", n-9900) + bitcoin(1)
		}, "more than 10000 operations"},
	} {
		t.Run(test.want, func(t *testing.T) {
			mustParse(t, test.tree(test.limit))
			_, err := Parse(unhex(preamble, test.tree(test.limit+1)))
			wantError(t, err, test.want)
		})
	}
}

// everything has each operation and each kind of attestation, out of order.
var everything = fork("f3"+bitcoin(300), "f2"+litecoin(2), "f10101"+unknown("ab"), "f00102"+pending("b"),
	"f0020100"+bitcoin(1), "67"+bitcoin(1), "08"+bitcoin(1), "03"+bitcoin(1), "02"+bitcoin(1),
	pending("b"), pending("aa"), bitcoin(256), bitcoin(129), unknown(""))

func TestParseRefusesEveryPrefix(t *testing.T) {
	data := unhex(preamble, everything)
	for n := range data {
		if _, err := Parse(data[:n]); err == nil {
			t.Errorf("the first %d bytes parse", n)
		}
		if got := Detect(data[:n]); got != (n >= 31) {
			t.Errorf("Detect of %d bytes is %v", n, got)
		}
	}
}

func TestBytesIsCanonical(t *testing.T) {
	for name, test := range map[string]struct{ in, want string }{
		"attestations first": {fork("08"+bitcoin(1), pending("a")), fork(pending("a"), "08"+bitcoin(1))},
		"by tag":             {fork(pending("a"), litecoin(1), bitcoin(2), unknown("")), fork(unknown(""), bitcoin(2), litecoin(1), pending("a"))},
		"heights as numbers": {fork(bitcoin(256), bitcoin(129)), fork(bitcoin(129), bitcoin(256))},
		"URIs as text":       {fork(pending("b"), pending("aa")), fork(pending("aa"), pending("b"))},
		"arguments as bytes": {fork("f00102"+bitcoin(1), "f0020100"+bitcoin(1)), fork("f0020100"+bitcoin(1), "f00102"+bitcoin(1))},
		"padded number":      {"000588960d73d71901 8200 8500", bitcoin(5)},
		"repeated claim":     {fork(bitcoin(1), bitcoin(1)), bitcoin(1)},
		"repeated operation": {fork("0808"+bitcoin(2), "0808"+bitcoin(1)), "0808" + fork(bitcoin(1), bitcoin(2))},
	} {
		if got, want := mustParse(t, test.in).Bytes(), unhex(preamble, test.want); !bytes.Equal(got, want) {
			t.Errorf("%s: got %x, want %x", name, got, want)
		}
	}
}

func TestProofOwnsItsBytes(t *testing.T) {
	data := unhex(preamble, "f00101", pending("a"))
	want := bytes.Clone(data)
	p, err := Parse(data)
	wantError(t, err, "")
	_, digest := p.Subject()
	clear(data)
	clear(digest)
	if !bytes.Equal(p.Bytes(), want) {
		t.Error("the proof changed with its caller's slices")
	}
}

func TestClaims(t *testing.T) {
	got := mustParse(t, fork(
		"02"+fork(pending("answered"), "08"+bitcoin(9)),
		"03"+fork(bitcoin(3), "08"+pending("below")),
		"08"+fork(pending("another-chain"), "08"+litecoin(1)),
		"67"+fork(pending("same-node"), bitcoin(9)),
		"f2"+pending("below"),
	)).Claims()
	want := Claims{Calendars: []string{"another-chain", "below"}, Heights: []uint64{3, 9}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(unhex(preamble, everything))
	f.Add(unhex(hexMagic, "0103", realRoot[:40], "f001010808", bitcoin(1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Parse(data)
		if err != nil {
			return
		}
		again, err := Parse(p.Bytes())
		wantError(t, err, "")
		if !bytes.Equal(again.Bytes(), p.Bytes()) || !reflect.DeepEqual(again.Claims(), p.Claims()) {
			t.Error("the proof changed on being written and read")
		}
		_, digest := p.Subject()
		if _, err := Check(t.Context(), data, Digest(digest), Trust{}); err == nil {
			t.Error("verified with no headers")
		}
	})
}

func FuzzReply(f *testing.F) {
	f.Add(unhex("08", bitcoin(1)))
	f.Add(unhex(fork(pending("a"), "f00101"+bitcoin(2))))
	f.Fuzz(func(t *testing.T, data []byte) {
		reply, err := parseReply(data, unhex(realRoot), 0)
		if err != nil {
			return
		}
		p := mustParse(t, everything)
		_, err = p.graft(nil, reply)
		wantError(t, err, "")
		if grew, err := p.graft(nil, reply); grew || err != nil {
			t.Errorf("merging a second time gave %v, %v", grew, err)
		}
	})
}

func FuzzTransaction(f *testing.F) {
	f.Add(unhex("01000000 01", realRoot, "00000000 fd0100 51 ffffffff 01 0000000000000000 01 6a 00000000"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if isTransaction(data) && isTransaction(data[:len(data)-1]) {
			t.Error("a transaction is still one when cut short")
		}
	})
}
