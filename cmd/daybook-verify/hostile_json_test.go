//go:build linux && !race

package main

import (
	"crypto/ed25519"
	"crypto/elliptic"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/gowebpki/jcs"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// packRoom is how much text a zipped pack is given.
func (w *workshop) packRoom() int { return 20 * w.size }

func (w *workshop) json(text string) []string { return []string{w.file("hostile.json", []byte(text))} }

// proofBundle returns a sound ProofBundle with more receipts before its own.
func (w *workshop) proofBundle(receipts string) string {
	sound := ReadFile(w, Vector("proofbundle", "proofbundle-valid.json"))
	return strings.Replace(string(sound), `"receipts": [`, `"receipts": [`+receipts, 1)
}

// receipts returns a ProofBundle that is full of one receipt.
func (w *workshop) receipts(value string) []string {
	receipt := `{"type":"t","timestamp":"2026-03-01T10:00:00Z","root_hash":"blake3:` + strings.Repeat("1", 64) + `","x":` + value + "},"
	return w.json(w.proofBundle(repeated(receipt, w.size-2000)))
}

// members returns n members of an object, each followed by a comma.
func members(n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, `"_%s":0,`, strconv.FormatInt(int64(i), 36))
	}
	return text.String()
}

// signedEvent returns a sound event that has one more member, and its key.
func (w *workshop) signedEvent(extra string) (event, key string) {
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	zero := "sha256:" + vtl.Digest{}.String()
	body := fmt.Sprintf(`{"EventID":"589fe1ab-3eda-48c6-915d-6410246fce28","ChainID":"urn:uuid:92601bc2-2287-4ef5-aa4d-5297d238f40a","PrevHash":%q,"Timestamp":"2026-03-01T10:30:00.000Z",`+
		`"EventType":"INGEST","HashAlgo":"SHA256","SignAlgo":"Ed25519","Asset":{"AssetHash":"sha256:%s","AssetType":"IMAGE","MimeType":"image/png"},"X":%s`, zero, vtl.Sum(nil), extra)
	hash := vtl.Sum(Must(jcs.Transform([]byte(body + "}")))(w))
	event = fmt.Sprintf(`%s,"EventHash":"sha256:%s","Signature":%q}`, body, hash, base64.StdEncoding.EncodeToString(ed25519.Sign(private, hash[:])))
	return event, string(Must(json.Marshal(Must(cpp.NewSigner(private))(w).Key()))(w))
}

func (w *workshop) zippedPack(key, events string) []string {
	return w.zip(entry{"pack.json", []byte(`{"PublicKey":` + key + `,"Events":` + events + "}")})
}

// events returns a zipped pack that is full of one event.
func (w *workshop) events(extra string, size int) []string {
	event, key := w.signedEvent(extra)
	return w.zippedPack(key, list(`{"Event":`+event+"}", size))
}

// tokens returns a zipped pack that is full of one event, each time under a token that
// differs only where nothing is signed.
func (w *workshop) tokens(by *authority) []string {
	pack := ReadJSON[struct {
		Event, PublicKey jsontext.Value
		Anchor           cpp.Anchor
	}](w, Vector("cpp", "one-leaf.json"))
	OK(w, pack.Event.Compact())
	token := by.stamp(vtl.Digest(pack.Anchor.AnchorDigest))
	var entries []string
	for size := 0; size < w.packRoom() && len(entries) < w.size/130; size += len(entries[len(entries)-1]) {
		pack.Anchor.TSA.Token = w.carrying(token, tlv(0xa1, fmt.Appendf(nil, "\x04\x09%09d", len(entries))))
		entries = append(entries, fmt.Sprintf(`{"Event":%s,"Anchor":%s}`, pack.Event, Must(json.Marshal(pack.Anchor))(w)))
	}
	return w.zippedPack(string(pack.PublicKey), "["+strings.Join(entries, ",")+"]")
}

// slowFloat is a number that strconv can round only by long division.
const slowFloat = "5e-324"

var jsonShapes = []shape{
	{"proofbundle/many receipts", "hash mismatch", func(w *workshop) []string { return w.receipts("0") }},
	{"proofbundle/receipts of tiny members", "hash mismatch", func(w *workshop) []string { return w.receipts("0," + members(1000) + `"y":0`) }},
	{"proofbundle/deep receipts", "hash mismatch", func(w *workshop) []string {
		return w.receipts(strings.Repeat(`{"":`, 63) + "0" + strings.Repeat("}", 63))
	}},
	{"proofbundle/slow numbers", "hash mismatch", func(w *workshop) []string { return w.receipts(list(slowFloat, 5000)) }},
	{"proofbundle/a huge number", "4300 digits", func(w *workshop) []string {
		return w.json(w.proofBundle(`{"x":` + repeated("9", w.size-5000) + "},"))
	}},
	{"proofbundle/many unknown members", "unknown members", func(w *workshop) []string {
		return w.json(strings.Replace(w.proofBundle(""), `"proofchain"`, members(w.size/12)+`"proofchain"`, 1))
	}},
	{"json/one member many times", "no evidence", func(w *workshop) []string {
		return w.json("{" + repeated(`"":0,`, w.size-2000))
	}},
	{"json/deep", "depth", func(w *workshop) []string {
		return w.json(`{"Event":` + repeated("[", w.size-2000))
	}},
	{"json/a guardian anchor of tiny items", "unsound", func(w *workshop) []string {
		return w.json(`{"format":"` + receipt.AnchorFormat + `","anchor":{"scroll_roots":` + list("{}", w.size-2000) + "}}")
	}},
	{"pack/many empty entries", "Event or Erased", func(w *workshop) []string {
		_, key := w.signedEvent("0")
		return w.zippedPack(key, list("{}", min(w.packRoom(), 3*cpp.MaxEvents-3)))
	}},
	{"pack/one event many times", "CHAIN_INTEGRITY", func(w *workshop) []string { return w.events("0", w.packRoom()) }},
	{"pack/events of tiny items", "CHAIN_INTEGRITY", func(w *workshop) []string { return w.events(list("{}", 20_000), w.packRoom()) }},
	{"pack/slow numbers", "CHAIN_INTEGRITY", func(w *workshop) []string {
		return w.events("["+strings.Repeat(slowFloat+",", 15)+slowFloat+"]", w.packRoom())
	}},
	{"pack/too many slow numbers", "more than 16 numbers", func(w *workshop) []string { return w.events(list(slowFloat, 20_000), w.packRoom()) }},
	{"pack/many tokens", "GenTime", func(w *workshop) []string { return w.tokens(w.authority(elliptic.P521())) }},
}
