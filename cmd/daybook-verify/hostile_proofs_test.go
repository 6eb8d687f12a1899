//go:build linux && !race

package main

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/digitorus/timestamp"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var noon = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)

// tlv encodes an element of BER, with a length of four bytes.
func tlv(tag byte, contents []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{tag, 0x84}, uint32(len(contents))), contents...)
}

// deepBER starts as a response does, and has tiny elements as deep as they may be.
func deepBER(size int) []byte {
	const granted, depth = "\x30\x03\x02\x01\x00\x03\x01\x00", 62
	ber := []byte(repeated("\x30\x00", size-400))
	for range depth {
		ber = tlv(0x30, ber)
	}
	return tlv(0x30, append([]byte(granted), ber...))
}

// certificate returns the n-th certificate of a name. Its issuer is named CA.
func (w *workshop) certificate(name string, n int, key crypto.PublicKey, by crypto.Signer) *x509.Certificate {
	template := &x509.Certificate{
		SerialNumber: big.NewInt(int64(n)), Subject: pkix.Name{CommonName: name}, DNSNames: []string{"n" + strconv.Itoa(n)}, SubjectKeyId: []byte{1},
		NotBefore: noon.AddDate(-1, 0, 0), NotAfter: noon.AddDate(1, 0, 0),
		IsCA: true, BasicConstraintsValid: true, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageTimeStamping},
	}
	der := Must(x509.CreateCertificate(rand.Reader, template, &x509.Certificate{Subject: pkix.Name{CommonName: "CA"}}, key, by))(w)
	return Must(x509.ParseCertificate(der))(w)
}

// An authority signs tokens, which carry its certificate and any others.
type authority struct {
	w      *workshop
	key    crypto.Signer
	cert   *x509.Certificate
	others []byte
}

func (w *workshop) authority(curve elliptic.Curve) *authority {
	key := Must(ecdsa.GenerateKey(curve, rand.Reader))(w)
	return &authority{w: w, key: key, cert: w.certificate("Signer", 100, key.Public(), key)}
}

// maze returns an authority whose issuers, as many as may be, all vouch for one another.
func (w *workshop) maze() *authority {
	a := w.authority(elliptic.P521())
	for n := range 8 {
		a.others = append(a.others, w.certificate("CA", n, a.key.Public(), a.key).Raw...)
	}
	return a
}

// A hugeKey is the costliest RSA key of its size, and its signatures are wrong.
type hugeKey struct{ bits int }

func (k hugeKey) Public() crypto.PublicKey {
	one := big.NewInt(1)
	return &rsa.PublicKey{N: new(big.Int).Sub(new(big.Int).Lsh(one, uint(k.bits)), one), E: math.MaxInt32}
}

func (k hugeKey) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return slices.Repeat([]byte{1}, k.bits/8), nil
}

func (w *workshop) hugeAuthority(bits int) *authority {
	key := hugeKey{bits}
	return &authority{w: w, key: key, cert: w.certificate("Signer", 100, key.Public(), w.authority(elliptic.P256()).key)}
}

// stamp returns a token. It carries no certificate if that would not fit.
func (a *authority) stamp(digest vtl.Digest) []byte {
	stamp := timestamp.Timestamp{HashAlgorithm: crypto.SHA256, HashedMessage: digest[:], Time: noon, Policy: asn1.ObjectIdentifier{2, 999, 1}}
	var response struct{ Status, Token asn1.RawValue }
	Must(asn1.Unmarshal(Must(stamp.CreateResponseWithOpts(a.cert, a.key, crypto.SHA256))(a.w), &response))(a.w)
	if len(a.cert.Raw) > 4096 {
		return response.Token.FullBytes
	}
	return a.w.carrying(response.Token.FullBytes, slices.Concat(a.cert.Raw, a.others))
}

// carrying adds to a token's certificates, which no signature covers.
func (w *workshop) carrying(token, certificates []byte) []byte {
	var t struct {
		Type asn1.ObjectIdentifier
		Data struct {
			Version, Hashes, Content asn1.RawValue
			Certificates             asn1.RawValue `asn1:"optional,tag:0"`
			Signers                  asn1.RawValue
		} `asn1:"explicit,tag:0"`
	}
	Must(asn1.Unmarshal(token, &t))(w)
	t.Data.Certificates = asn1.RawValue{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: slices.Concat(t.Data.Certificates.Bytes, certificates)}
	return Must(asn1.Marshal(t))(w)
}

// bare returns the arguments for a timestamp over the zero digest.
func (w *workshop) bare(proof []byte, more ...string) []string {
	return append(more, w.file("hostile", proof), "--digest", vtl.Digest{}.String())
}

const otsBlock = "\x00\x05\x88\x96\x0d\x73\xd7\x19\x01\x01\x01" // an attestation of block 1

func otsProof(digest vtl.Digest, tree string) []byte {
	return []byte("\x00OpenTimestamps\x00\x00Proof\x00\xbf\x89\xe2\xe8\x84\xe8\x92\x94\x01\x08" + string(digest[:]) + tree)
}

// otsFork returns a node with a branch for each of n different arguments.
func otsFork(n int, rest string) string {
	var tree strings.Builder
	for i := range n {
		if i < n-1 {
			tree.WriteString("\xff")
		}
		tree.WriteString("\xf0\x02" + string([]byte{byte(i >> 8), byte(i)}) + rest)
	}
	return tree.String()
}

// otsLongMessages has the most operations, each on the longest message.
func otsLongMessages(digest vtl.Digest) []byte {
	return otsProof(digest, "\xf0\xde\x1f"+strings.Repeat("a", 4062)+otsFork(39, strings.Repeat("\xf2", 252)+"\x08"+otsBlock))
}

// otsSlowHashes has the most operations, each the slowest hash.
func otsSlowHashes(digest vtl.Digest) []byte {
	return otsProof(digest, otsFork(39, strings.Repeat("\x67", 254)+otsBlock))
}

var proofShapes = []shape{
	{"tsa/claims a huge length", "cut short", func(w *workshop) []string {
		return w.bare([]byte("\x30\x84\x7f\xff\xff\xff\x30\x03\x02\x01\x00"))
	}},
	{"tsa/deep tiny elements", "malformed", func(w *workshop) []string { return w.bare(deepBER(w.size)) }},
	{"tsa/a maze of issuers", "no trusted root", func(w *workshop) []string { return w.bare(w.maze().stamp(vtl.Digest{})) }},
	{"tsa/days of mazes", "no trusted root", func(w *workshop) []string { return w.daysWith(vtl.DayTSR, 2400, w.maze().stamp) }},
	{"tsa/days of huge keys", "signature is wrong", func(w *workshop) []string { return w.daysWith(vtl.DayTSR, 900, w.hugeAuthority(8192).stamp) }},
	{"tsa/days of deep tiny elements", "malformed", func(w *workshop) []string {
		ber := deepBER(min(w.unpacked/2, 1<<20))
		return w.daysWith(vtl.DayTSR, 1500, func(vtl.Digest) []byte { return ber })
	}},
	{"ots/deep", "more than 255", func(w *workshop) []string { return w.bare(otsProof(vtl.Digest{}, repeated("\x08", w.size-100))) }},
	{"ots/days of long messages", "add up to", func(w *workshop) []string { return w.daysWith(vtl.DayOTS, 500, otsLongMessages) }},
	{"ots/days of slow hashes", "merkle root", func(w *workshop) []string {
		headers := w.file("headers", []byte("1 "+strings.Repeat("00", 80)))
		return append(w.daysWith(vtl.DayOTS, 450, otsSlowHashes), "--bitcoin-headers", headers)
	}},
	{"ots/days of repeated branches", "no source", func(w *workshop) []string {
		// Each level repeats the path below it, so that merging walks it again.
		tree := otsBlock
		for depth := range 138 {
			tree = "\xff\x08" + strings.Repeat("\x08", depth) + otsBlock + "\x08" + tree
		}
		return w.daysWith(vtl.DayOTS, 500, func(digest vtl.Digest) []byte { return otsProof(digest, tree) })
	}},
	{"ots/days of deep attestations", "no source", func(w *workshop) []string {
		var claims strings.Builder
		for i := range 999 {
			claims.WriteString("\xff" + otsBlock[:9] + "\x02" + string([]byte{0x80 | byte(i), byte(1 + i>>7)}))
		}
		tree := strings.Repeat("\x08", 255) + claims.String() + otsBlock
		return w.daysWith(vtl.DayOTS, 2400, func(digest vtl.Digest) []byte { return otsProof(digest, tree) })
	}},
}
