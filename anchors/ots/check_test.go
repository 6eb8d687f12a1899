package ots

import (
	"bytes"
	"context"
	"crypto"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

var realSubject = Digest(unhex(realRoot))

// realTrust has the real header at each of heights.
func realTrust(t *testing.T, heights ...uint64) Trust {
	t.Helper()
	var file []byte
	for _, height := range heights {
		file = fmt.Appendln(file, height, realHeader)
	}
	return Trust{Headers: mustHeaders(t, file)}
}

func TestCheckReportsTheEarliestMatch(t *testing.T) {
	// 3 is unknown, 5 does not match, and the path to 358391 comes last in the file.
	tree := fork(bitcoin(3), bitcoin(realHeight+1), "08"+fork(bitcoin(5), bitcoin(realHeight)), "f2f2"+bitcoin(realHeight))
	got, err := Check(t.Context(), unhex(preamble, tree), realSubject, realTrust(t, 5, realHeight, realHeight+1))
	wantError(t, err, "")
	if want := (Attestation{realHeight, time.Unix(1432827678, 0).UTC(), realHash, "headers file headers.txt", Mainnet}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestCheckStatus(t *testing.T) {
	trust, sound := realTrust(t, realHeight), bitcoin(realHeight)
	for name, test := range map[string]struct {
		tree         string
		trust        Trust
		status, text string
	}{
		"pending":               {pending("a"), trust, "pending", "waits for a"},
		"pending and Litecoin":  {fork(pending("a"), litecoin(realHeight)), trust, "pending", "waits for a"},
		"pending and Bitcoin":   {fork(sound, "08"+pending("a")), trust, "verified", ""},
		"Litecoin":              {litecoin(realHeight), trust, "skipped", "Litecoin"},
		"unknown notary":        {unknown("f7ef15"), trust, "failed", "unknown kind"},
		"no source":             {sound, Trust{}, "skipped", "no source"},
		"unknown height":        {bitcoin(1), trust, "skipped", "no header for block 1 from headers file"},
		"reversed root":         {"f2" + sound, trust, "failed", "merkle root of block 358391"},
		"root of another block": {fork(bitcoin(1), "08"+sound), trust, "failed", "merkle root"},
		"wrong and pending":     {fork(pending("a"), "08"+sound), trust, "failed", "merkle root"},
		"not a root":            {"f00100" + sound, Trust{}, "failed", "33 bytes"},
		"not a root, and sound": {fork(sound, "02"+sound), trust, "verified", ""},
		"unknown network":       {sound, Trust{trust.Headers, "main"}, "failed", "unknown Bitcoin network"},
		"too cheap for height":  {bitcoin(900_000), realTrust(t, 900_000), "failed", "2^70"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Check(t.Context(), unhex(preamble, test.tree), realSubject, test.trust)
			wantStatus(t, err, test.status)
			wantError(t, err, test.text)
			if err != nil && got != (Attestation{}) {
				t.Errorf("an error came with %+v", got)
			}
		})
	}
}

func TestCheckBindsTheSubject(t *testing.T) {
	spent := Data(strings.NewReader(""))
	_, err := spent(crypto.SHA1)
	wantError(t, err, "")
	for want, subject := range map[string]Subject{
		"something else": Digest(make([]byte, 32)),
		"e3b0c442":       Data(strings.NewReader("")),
		"given has 20":   Digest(unhex(realRoot)[:20]),
		"unexpected EOF": Data(iotest.ErrReader(io.ErrUnexpectedEOF)),
		"already read":   spent,
		"no data":        nil,
	} {
		for _, tree := range []string{bitcoin(realHeight), bitcoin(1), pending("a")} {
			_, err := Check(t.Context(), unhex(preamble, tree), subject, realTrust(t, realHeight))
			wantStatus(t, err, "failed")
			wantError(t, err, want)
		}
	}
}

func TestCheckRefusesEachDamagedBit(t *testing.T) {
	proof, h := unhex(preamble, bitcoin(realHeight)), unhex(realHeader)
	check := func() error {
		_, err := Check(t.Context(), proof, realSubject, Trust{Headers: mustHeaders(t, fmt.Appendf(nil, "%d %x", realHeight, h))})
		return err
	}
	wantError(t, check(), "")
	for name, data := range map[string][]byte{"proof": proof, "header": h} {
		for bit := range 8 * len(data) {
			data[bit/8] ^= 1 << (bit % 8)
			if check() == nil {
				t.Errorf("verified with bit %d of the %s flipped", bit, name)
			}
			data[bit/8] ^= 1 << (bit % 8)
		}
	}
}

// An emptySource records what it is asked.
type emptySource struct{ asked []uint64 }

func (s *emptySource) String() string { return "nothing" }

func (s *emptySource) Header(_ context.Context, height uint64) ([80]byte, error) {
	s.asked = append(s.asked, height)
	return [80]byte{}, errors.New("no")
}

func TestCheckBoundsLookups(t *testing.T) {
	proof := unhex(preamble, "ff08", forkOf(500, bitcoin), forkOf(500, bitcoin))
	source := new(emptySource)
	_, err := Check(t.Context(), proof, realSubject, Trust{Headers: source})
	unchecked, ok := errors.AsType[*UncheckedError](err)
	if !ok || len(unchecked.Heights) != 500 || !slices.Equal(source.asked, unchecked.Heights[:32]) {
		t.Errorf("asked for %v, with error %v", source.asked, err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	source = new(emptySource)
	_, err = Check(ctx, proof, realSubject, Trust{Headers: source})
	if wantStatus(t, err, "skipped"); len(source.asked) > 1 {
		t.Errorf("asked for %v after the context ended", source.asked)
	}
}

// Bitcoin's first block is real, and as cheap as consensus allows.
func TestCheapMainnetHeaderNeverVerifies(t *testing.T) {
	const root = "3ba3edfd7a7b12b27ac72c3e67768f617fc81bc3888a51323a9fb8aa4b1e5e4a"
	genesis := unhex("01000000", strings.Repeat("00", 32), root, "29ab5f49 ffff001d 1dac2b7c")
	for _, test := range []struct {
		height  uint64
		network Network
		want    string
	}{{0, "", "skipped"}, {119_999, "", "skipped"}, {120_000, "", "failed"}, {950_000, Mainnet, "failed"}, {950_000, Testnet, "verified"}} {
		trust := Trust{mustHeaders(t, fmt.Appendf(nil, "%d %x", test.height, genesis)), test.network}
		_, err := Check(t.Context(), unhex(hexMagic, "0108", root, bitcoin(test.height)), Digest(unhex(root)), trust)
		wantStatus(t, err, test.want)
	}
}

func TestTargets(t *testing.T) {
	for bits, want := range map[string]string{
		"00000018": "not positive",
		"f5869618": "not positive", // the sign is set
		"ff000001": "not positive", // shifted to zero
		"ffff7fff": "too easy for regtest",
		"ffff0021": "too easy for regtest",
		"01000003": "does not meet",
	} {
		h := bytes.Replace(unhex(realHeader), unhex("f5861618"), unhex(bits), 1)
		wantError(t, Regtest.checkWork(header(h), 1), want)
	}
}

func TestLateDateCostsMoreAtAnyHeight(t *testing.T) {
	if got := leastWork(1, time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC)); got != 74 {
		t.Errorf("a header of 2026 at height 1 must show 2^%d hashes, want 2^74", got)
	}
}
