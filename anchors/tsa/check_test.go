package tsa

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"io"
	"math/big"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func TestTimestamp(t *testing.T) {
	const uuidPolicy = "2.25.329800735698586629295641978511506172918"
	root := newRoot("Root")
	d := newDraft(root.issue("Signer\x1b[2J\n\u202e", newKey()), root)
	d.policy, d.genTime = objectID(uuidPolicy), "20260301120000.25Z"
	want := Timestamp{
		Time: noon.Add(250 * time.Millisecond), Authority: "Signer\ufffd[2J\ufffd\ufffd", Serial: big.NewInt(7), Policy: uuidPolicy,
	}

	got, err := d.check(trusting(root))
	if err != nil || !sameClaim(got, want) || !root.Equal(got.Root) || got.Embedded || got.RevocationChecked {
		t.Errorf("got %+v, %v", got, err)
	}

	got, err = d.check(Trust{})
	untrusted, ok := errors.AsType[*UntrustedError](err)
	if !ok || got != (Timestamp{}) || !sameClaim(untrusted.Claimed, want) || untrusted.Claimed.Root != nil {
		t.Fatalf("with no trust: got %+v, %#v", got, err)
	}
	if strings.ContainsAny(err.Error(), "\x1b\n\u202e") {
		t.Errorf("control characters in %q", err)
	}
}

func TestTokenRules(t *testing.T) {
	root := newRoot("Root")
	signer := root.issue("Signer", newKey(), func(c *x509.Certificate) {
		c.DNSNames, c.SubjectKeyId = []string{"tsa.example"}, []byte("key")
	})
	twin := root.issue("Signer", signer.key, func(c *x509.Certificate) { c.SubjectKeyId = []byte("key") })

	certHash := func(h crypto.Hash, p party) []byte { return octets(hashOf(h, p.Raw)) }
	issuerSerial := func(issuer []byte, serial *big.Int) []byte {
		return essV2(certHash(crypto.SHA256, signer), seq(seq(tlv(0xa4, issuer)), bigInteger(serial)))
	}
	attributes := func(a ...[]byte) func(*draft) { return func(d *draft) { d.attributes = a } }
	optional := func(f ...[]byte) func(*draft) { return func(d *draft) { d.optional = f } }
	certificates := func(c ...[]byte) func(*draft) { return func(d *draft) { d.certificates = c } }
	genTime := func(s string) func(*draft) { return func(d *draft) { d.genTime = s } }
	extension := func(id string, critical ...[]byte) func(*draft) {
		return optional(tlv(0xa1, seq(objectID(id), slices.Concat(critical...), octets(seq()))))
	}
	yes := tlv(0x01, []byte{0xff})
	soundID := essV2(certHash(crypto.SHA256, signer))

	for name, c := range map[string]struct {
		edit func(*draft)
		want verdict
		text string
	}{
		"no signer":          {func(d *draft) { d.signers = 0 }, isFailed, "exactly one signer"},
		"two signers":        {func(d *draft) { d.signers = 2 }, isFailed, "exactly one signer"},
		"other content type": {func(d *draft) { d.contentType = "1.2.840.113549.1.7.1" }, isFailed, "content type"},
		"other key":          {func(d *draft) { d.signer.key = newKey() }, isFailed, "signature is wrong"},
		"other signer named": {func(d *draft) { d.signerID = seq(root.RawSubject, integer(1)) }, isFailed, "ESSCertID"},
		"key identifier, twin first": {func(d *draft) {
			d.signerID, d.certificates = tlv(0x80, []byte("key")), [][]byte{twin.Raw, signer.Raw}
		}, isVerified, ""},
		"key identifier, twin only": {func(d *draft) {
			d.signerID, d.certificates = tlv(0x80, []byte("key")), [][]byte{twin.Raw}
		}, isFailed, "ESSCertID"},
		"empty key identifier": {func(d *draft) { d.signerID = tlv(0x80) }, isFailed, "malformed"},

		"repeated attribute":  {attributes(soundID, soundID), isFailed, "repeats"},
		"second digest":       {attributes(soundID, attribute("1.2.840.113549.1.9.4", octets(nil))), isFailed, "repeats"},
		"both ESS versions":   {attributes(essV1(certHash(crypto.SHA1, signer)), soundID), isVerified, ""},
		"ESS versions differ": {attributes(essV1(certHash(crypto.SHA1, twin)), soundID), isFailed, "ESSCertID"},
		"ESS with SHA-512":    {attributes(essV2(hashID(crypto.SHA512), certHash(crypto.SHA512, signer))), isVerified, ""},
		"ESS with SHA-224":    {attributes(essV2(hashID(crypto.SHA224), certHash(crypto.SHA224, signer))), isUnjudged, "unsupported"},
		"ESS issuer, serial":  {attributes(issuerSerial(root.RawSubject, signer.SerialNumber)), isVerified, ""},
		"ESS other issuer":    {attributes(issuerSerial(signer.RawSubject, signer.SerialNumber)), isFailed, "ESSCertID"},
		"ESS other serial":    {attributes(issuerSerial(root.RawSubject, twin.SerialNumber)), isFailed, "ESSCertID"},

		"every optional field": {optional(seq(integer(1)), yes, integer(9), tlv(0xa0, tlv(0xa4, signer.RawSubject))), isVerified, ""},
		"name respelled": {
			optional(tlv(0xa0, tlv(0xa4, seq(set(seq(objectID("2.5.4.3"), tlv(0x0c, []byte(" SIGNER")))))))), isVerified, "",
		},
		"other name":             {optional(tlv(0xa0, tlv(0xa4, root.RawSubject))), isFailed, "other than its signer"},
		"empty name":             {optional(tlv(0xa0)), isFailed, "other than its signer"},
		"alternative name":       {optional(tlv(0xa0, tlv(0x82, []byte("tsa.example")))), isVerified, ""},
		"other alternative name": {optional(tlv(0xa0, tlv(0x82, []byte("other.example")))), isFailed, "other than its signer"},
		"extension":              {extension("2.999.2"), isVerified, ""},
		"critical extension":     {extension("2.999.2", yes), isFailed, "critical extension 2.999.2"},
		"critical qcStatements":  {extension("1.3.6.1.5.5.7.1.3", yes), isVerified, ""},
		"unknown field":          {optional(octets(nil)), isFailed, "malformed"},

		"last valid second":  {genTime("20270301120000Z"), isVerified, ""},
		"after expiry":       {genTime("20270301120001Z"), isFailed, "not at 2027-03-01T12:00:01Z"},
		"before issue":       {genTime("20250301115959Z"), isFailed, "not at 2025-03-01T11:59:59Z"},
		"time with offset":   {genTime("20260301120000+0100"), isFailed, "its time"},
		"time with no zone":  {genTime("20260301120000"), isFailed, "its time"},
		"time with comma":    {genTime("20260301120000,5Z"), isFailed, "its time"},
		"time to the minute": {genTime("202603011200Z"), isFailed, "its time"},
		"zero time":          {genTime("00010101000000Z"), isFailed, "its time"},

		"short imprint":   {func(d *draft) { d.imprint = seq(hashID(crypto.SHA256), octets(testDigest[:31])) }, isFailed, "31 bytes"},
		"unknown imprint": {func(d *draft) { d.imprint = seq(hashID(crypto.SHA224), octets(testDigest[:])) }, isFailed, "unsupported"},

		"no certificate":         {certificates(), isUnjudged, "signature was not checked"},
		"attribute certificate":  {certificates(tlv(0xa1, seq()), tlv(0xa2, seq()), signer.Raw), isVerified, ""},
		"unreadable bystander":   {certificates(seq(), signer.Raw), isVerified, ""},
		"only an unreadable one": {certificates(seq()), isFailed, "its certificates"},
		"unreadable signer": {func(d *draft) {
			d.certificates, d.attributes = [][]byte{seq()}, [][]byte{essV2(octets(hashOf(crypto.SHA256, seq())))}
		}, isUnjudged, "not supported"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDraft(signer)
			c.edit(d)
			_, err := d.check(trusting(root))
			expect(t, err, c.want, c.text)
			if c.want == isFailed {
				_, err = d.check(Trust{})
				expect(t, err, c.want, c.text)
			}
		})
	}
}

// publicOnly is a key that can be certified but cannot sign.
type publicOnly struct {
	crypto.Signer
	key crypto.PublicKey
}

func (p publicOnly) Public() crypto.PublicKey { return p.key }

func TestSignerRules(t *testing.T) {
	root := newRoot("Root")
	usages := func(u ...x509.ExtKeyUsage) certEdit { return func(c *x509.Certificate) { c.ExtKeyUsage = u } }
	private := asn1.ObjectIdentifier{2, 999, 2}
	for name, c := range map[string]struct {
		edit certEdit
		want verdict
		text string
	}{
		"no extended usage": {usages(), isFailed, "lacks the timeStamping"},
		"any usage":         {usages(x509.ExtKeyUsageAny), isFailed, "lacks the timeStamping"},
		"second usage":      {usages(x509.ExtKeyUsageTimeStamping, x509.ExtKeyUsageServerAuth), isFailed, "besides"},
		"unknown usage":     {func(c *x509.Certificate) { c.UnknownExtKeyUsage = []asn1.ObjectIdentifier{private} }, isFailed, "besides"},
		"no key usage":      {func(c *x509.Certificate) { c.KeyUsage = 0 }, isVerified, ""},
		"non-repudiation":   {func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageContentCommitment }, isVerified, ""},
		"key agreement":     {func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement }, isFailed, "does not allow"},
		"critical extension": {func(c *x509.Certificate) {
			c.ExtraExtensions = []pkix.Extension{{Id: private, Critical: true, Value: seq()}}
		}, isFailed, "critical extension 2.999.2"},
	} {
		t.Run(name, func(t *testing.T) {
			signer := root.issue("Signer", newKey(), c.edit)
			for _, anchor := range []party{root, signer} {
				_, err := newDraft(signer).check(trusting(anchor))
				expect(t, err, c.want, c.text)
			}
		})
	}
}

func TestAlgorithms(t *testing.T) {
	var (
		root    = newRoot("Root")
		p256    = root.issue("Signer", newKey())
		p224    = root.issue("Signer", must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader)))
		p384    = root.issue("Signer", must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)))
		rsa1024 = root.issue("Signer", must(rsa.GenerateKey(rand.Reader, 1024)))
		rsa2048 = root.issue("Signer", must(rsa.GenerateKey(rand.Reader, 2048)))
		edwards = root.issue("Signer", ed25519.NewKeyFromSeed(make([]byte, 32)))

		plainRSA = seq(objectID("1.2.840.113549.1.1.1"), tlv(0x05))
	)
	named := func(id string) []byte { return seq(objectID(id)) }
	pss := func(mask crypto.Hash, salt int64) []byte {
		return seq(objectID("1.2.840.113549.1.1.10"), seq(tlv(0xa0, hashID(crypto.SHA256)),
			tlv(0xa1, seq(objectID("1.2.840.113549.1.1.8"), hashID(mask))), tlv(0xa2, integer(salt))))
	}
	salted := &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: 20}

	for name, c := range map[string]struct {
		signer    party
		hash      crypto.Hash
		algorithm []byte
		options   crypto.SignerOpts
		want      verdict
		text      string
	}{
		"P-384":             {p384, crypto.SHA384, named("1.2.840.10045.4.3.3"), nil, isVerified, ""},
		"Ed25519":           {edwards, crypto.SHA512, named("1.3.101.112"), crypto.Hash(0), isVerified, ""},
		"RSA":               {rsa2048, crypto.SHA512, plainRSA, nil, isVerified, ""},
		"PSS":               {rsa2048, crypto.SHA256, pss(crypto.SHA256, 20), salted, isVerified, ""},
		"PSS, other salt":   {rsa2048, crypto.SHA256, pss(crypto.SHA256, 32), salted, isFailed, "signature is wrong"},
		"PSS, minus salt":   {rsa2048, crypto.SHA256, pss(crypto.SHA256, -1), salted, isFailed, "malformed"},
		"PSS, other mask":   {rsa2048, crypto.SHA256, pss(crypto.SHA1, 20), salted, isUnjudged, "not supported"},
		"PSS as PKCS #1":    {rsa2048, crypto.SHA256, plainRSA, salted, isFailed, "signature is wrong"},
		"ECDSA as RSA":      {p256, crypto.SHA256, plainRSA, nil, isFailed, "key is not"},
		"two hashes":        {p256, crypto.SHA256, named("1.2.840.10045.4.3.3"), nil, isFailed, "SHA-384"},
		"unknown signature": {p256, crypto.SHA256, named("2.999.3"), nil, isUnjudged, "unsupported"},
		"SHA-224":           {p256, crypto.SHA224, named("1.2.840.10045.4.3.1"), nil, isUnjudged, "unsupported"},
		"SHA-1":             {rsa2048, crypto.SHA1, plainRSA, nil, isUnjudged, "SHA-1"},
		"RSA-1024":          {rsa1024, crypto.SHA256, plainRSA, nil, isUnjudged, "weak 1024-bit"},
		"P-224":             {p224, crypto.SHA256, named("1.2.840.10045.4.3.2"), nil, isUnjudged, "weak 224-bit"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDraft(c.signer)
			d.hash, d.algorithm, d.options = c.hash, c.algorithm, c.options
			token := d.token()
			_, err := Check(token, Digest(testDigest[:]), trusting(root))
			expect(t, err, c.want, c.text)

			// A doubt about the algorithm does not hide a failure.
			_, err = Check(token, Digest(make([]byte, 32)), trusting(root))
			expect(t, err, isFailed, "")
			if !strings.Contains(c.text, "supported") {
				token[len(token)-1] ^= 1
				_, err = Check(token, Digest(testDigest[:]), trusting(root))
				expect(t, err, isFailed, "")
			}
		})
	}
}

func TestSHA1SignatureDependsOnTheCertificateNotTheToken(t *testing.T) {
	for year, want := range map[int]verdict{2021: isVerified, 2022: isUnjudged} {
		signer := party{}.issue("Signer", newKey(), func(c *x509.Certificate) {
			c.NotBefore = time.Date(2010, time.January, 1, 0, 0, 0, 0, time.UTC)
			c.NotAfter = time.Date(year, time.January, 1, 0, 0, 0, 0, time.UTC)
		})
		d := newDraft(signer)
		d.genTime, d.hash, d.algorithm = "20110101000000Z", crypto.SHA1, seq(objectID("1.2.840.10045.4.1"))
		_, err := d.check(trusting(signer))
		expect(t, err, want, "SHA-1")
	}
}

func TestSubjects(t *testing.T) {
	signer := party{}.issue("Signer", newKey())
	check := func(h crypto.Hash, data []byte, subject Subject) error {
		d := newDraft(signer)
		d.imprint = seq(hashID(h), octets(hashOf(h, data)))
		_, err := Check(d.token(), subject, trusting(signer))
		return err
	}
	data := []byte("a photograph")
	for h, want := range map[crypto.Hash]verdict{
		crypto.SHA1: isUnjudged, crypto.SHA256: isVerified, crypto.SHA384: isVerified, crypto.SHA512: isVerified,
	} {
		expect(t, check(h, data, Digest(hashOf(h, data))), want, "SHA-1")
		expect(t, check(h, data, Data(bytes.NewReader(data))), want, "SHA-1")
		expect(t, check(h, data, Data(bytes.NewReader(data[1:]))), isFailed, "something else")
		expect(t, check(h, data, Digest(nil)), isFailed, h.String())
	}

	// A reader that is used up must not pass for an empty file.
	subject := Data(bytes.NewReader(data))
	expect(t, check(crypto.SHA256, data, subject), isVerified, "")
	expect(t, check(crypto.SHA256, data, subject), isVerified, "")
	expect(t, check(crypto.SHA256, nil, subject), isFailed, "something else")
	expect(t, check(crypto.SHA512, nil, subject), isFailed, "already read")

	if err := check(crypto.SHA256, nil, Data(iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the reader's error", err)
	}
}

func FuzzCheck(f *testing.F) {
	v := loadVectors(f)
	genuine := make(map[string]bool) // each TSTInfo that the trusted keys signed
	for name, proof := range v.proofs(f) {
		f.Add(proof)
		if tok, err := parseProof(proof); err == nil && v.tokens[name] != isFailed {
			genuine[string(tok.content)] = true
		}
	}
	f.Fuzz(func(t *testing.T, proof []byte) {
		_, _, err := checkAnySubject(proof, v.trust)
		if err == nil && !genuine[string(must(parseProof(proof)).content)] {
			t.Error("verified a statement that no one signed")
		}
		if err != nil && strings.ContainsFunc(err.Error(), func(r rune) bool { return r < ' ' }) {
			t.Errorf("control character in %q", err)
		}
	})
}
