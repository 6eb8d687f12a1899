package tsa

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"slices"
	"time"
)

// This file makes certificates and tokens, sound or not, from the ASN.1 in the
// RFCs. It shares no code with the package.

var (
	noon       = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
	testDigest = sha256.Sum256([]byte("a day's readings"))
)

// A party is a certificate and its key.
type party struct {
	*x509.Certificate
	key crypto.Signer
}

type certEdit func(*x509.Certificate)

func newKey() crypto.Signer {
	return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
}

func asCA(c *x509.Certificate) {
	c.IsCA, c.KeyUsage, c.ExtKeyUsage = true, x509.KeyUsageCertSign|x509.KeyUsageCRLSign, nil
}

// issue certifies key, by default as a timestamp signer. The zero party issues
// self-signed certificates.
func (p party) issue(name string, key crypto.Signer, edits ...certEdit) party {
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: name},
		NotBefore:             noon.AddDate(-1, 0, 0),
		NotAfter:              noon.AddDate(1, 0, 0),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageTimeStamping},
		BasicConstraintsValid: true,
	}
	for _, edit := range edits {
		edit(template)
	}
	if p.key == nil {
		p = party{template, key}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, p.Certificate, key.Public(), p.key))
	return party{must(x509.ParseCertificate(der)), key}
}

func newRoot(name string) party {
	return party{}.issue(name, newKey(), asCA)
}

func trusting(parties ...party) (trust Trust) {
	for _, p := range parties {
		trust.Certificates = append(trust.Certificates, p.Certificate)
	}
	return trust
}

// tlv encodes an element whose identifier octet is tag.
func tlv(tag byte, parts ...[]byte) []byte {
	return must(asn1.Marshal(asn1.RawValue{
		Class: int(tag >> 6), IsCompound: tag&0x20 != 0, Tag: int(tag & 0x1f), Bytes: slices.Concat(parts...),
	}))
}

func seq(parts ...[]byte) []byte { return tlv(0x30, parts...) }
func set(parts ...[]byte) []byte { return tlv(0x31, parts...) }
func octets(b []byte) []byte     { return tlv(0x04, b) }
func integer(n int64) []byte     { return bigInteger(big.NewInt(n)) }

func bigInteger(n *big.Int) []byte { return must(asn1.Marshal(n)) }

func objectID(dotted string) []byte {
	return tlv(0x06, must(must(x509.ParseOID(dotted)).MarshalBinary()))
}

func attribute(id string, values ...[]byte) []byte { return seq(objectID(id), set(values...)) }

func hashOf(h crypto.Hash, data []byte) []byte {
	state := h.New()
	state.Write(data)
	return state.Sum(nil)
}

func hashID(h crypto.Hash) []byte {
	return seq(objectID(map[crypto.Hash]string{
		crypto.SHA1:   "1.3.14.3.2.26",
		crypto.SHA224: "2.16.840.1.101.3.4.2.4",
		crypto.SHA256: "2.16.840.1.101.3.4.2.1",
		crypto.SHA384: "2.16.840.1.101.3.4.2.2",
		crypto.SHA512: "2.16.840.1.101.3.4.2.3",
	}[h]))
}

func essV1(fields ...[]byte) []byte {
	return attribute("1.2.840.113549.1.9.16.2.12", seq(seq(seq(fields...))))
}

func essV2(fields ...[]byte) []byte {
	return attribute("1.2.840.113549.1.9.16.2.47", seq(seq(seq(fields...))))
}

// A draft is a token yet to be signed. Most fields are encoded already.
type draft struct {
	signer       party
	certificates [][]byte

	policy, imprint, serial []byte
	genTime                 string
	optional                [][]byte // the fields of TSTInfo after genTime

	contentType string   // in the signed attributes
	attributes  [][]byte // besides the content type and digest
	signerID    []byte
	signers     int
	hash        crypto.Hash
	algorithm   []byte
	options     crypto.SignerOpts // nil means hash
}

// newDraft returns a sound token for testDigest at noon, given an ECDSA signer.
func newDraft(signer party, issuers ...party) *draft {
	d := &draft{
		signer:      signer,
		policy:      objectID("2.999.1"),
		imprint:     seq(hashID(crypto.SHA256), octets(testDigest[:])),
		serial:      integer(7),
		genTime:     "20260301120000Z",
		contentType: "1.2.840.113549.1.9.16.1.4",
		attributes:  [][]byte{essV2(octets(hashOf(crypto.SHA256, signer.Raw)))},
		signerID:    seq(signer.RawIssuer, bigInteger(signer.SerialNumber)),
		signers:     1,
		hash:        crypto.SHA256,
		algorithm:   seq(objectID("1.2.840.10045.4.3.2")),
	}
	for _, p := range slices.Concat(issuers, []party{signer}) {
		d.certificates = append(d.certificates, p.Raw)
	}
	return d
}

func (d *draft) token() []byte {
	info := seq(integer(1), d.policy, d.imprint, d.serial, tlv(0x18, []byte(d.genTime)), slices.Concat(d.optional...))
	attributes := slices.Concat(
		attribute("1.2.840.113549.1.9.3", objectID(d.contentType)),
		attribute("1.2.840.113549.1.9.4", octets(hashOf(d.hash, info))),
		slices.Concat(d.attributes...))
	options := d.options
	if options == nil {
		options = d.hash
	}
	signature := must(crypto.SignMessage(d.signer.key, rand.Reader, set(attributes), options))
	signerInfo := seq(integer(1), d.signerID, hashID(d.hash), tlv(0xa0, attributes), d.algorithm, octets(signature))
	return seq(objectID("1.2.840.113549.1.7.2"), tlv(0xa0, seq(
		integer(3),
		set(hashID(d.hash)),
		seq(objectID("1.2.840.113549.1.9.16.1.4"), tlv(0xa0, octets(info))),
		tlv(0xa0, d.certificates...),
		set(slices.Repeat(signerInfo, d.signers)))))
}

func (d *draft) response() []byte {
	return seq(seq(integer(0)), d.token())
}

func (d *draft) check(trust Trust) (Timestamp, error) {
	return Check(d.token(), Digest(testDigest[:]), trust)
}
