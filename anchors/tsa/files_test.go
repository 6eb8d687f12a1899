package tsa

import (
	"crypto/x509"
	"encoding/binary"
	"encoding/pem"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func armor(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func TestParseCertificates(t *testing.T) {
	first, second := newRoot("First"), newRoot("Second")
	a, b := armor("CERTIFICATE", first.Raw), armor("CERTIFICATE", second.Raw)
	key := armor("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(first.key)))
	windows := "\ufeff" + strings.ReplaceAll(a+b, "\n", "\r\n")

	for name, file := range map[string]string{
		"PEM":              a + b,
		"DER":              string(first.Raw) + string(second.Raw),
		"Windows":          windows,
		"UTF-16LE":         inUTF16(binary.LittleEndian, windows),
		"UTF-16BE":         inUTF16(binary.BigEndian, windows),
		"carriage returns": strings.ReplaceAll(a+b, "\n", "\r"),
		"indented":         strings.ReplaceAll(a+b, "\n", " \n\t "),
		"run together":     strings.TrimSpace(a) + "\ufeff" + strings.TrimSpace(b),
		"text between":     "0 s:CN = Fő\n" + a + "subject=Second\n" + b + "the end",
		"key between":      a + key + b,
	} {
		got, err := ParseCertificates([]byte(file))
		if err != nil || !slices.EqualFunc(got, trusting(first, second).Certificates, (*x509.Certificate).Equal) {
			t.Errorf("%s: got %d certificates, %v", name, len(got), err)
		}
	}

	for name, c := range map[string]struct{ file, problem string }{
		"empty":         {"", "empty"},
		"blank":         {" \n", "empty"},
		"web page":      {"<html>Not Found</html>", "neither PEM nor DER"},
		"cut DER":       {string(first.Raw[:100]), "neither PEM nor DER"},
		"private key":   {key, "private key"},
		"other block":   {armor("X509 CRL", first.crl().Raw), `"X509 CRL"`},
		"other DER":     {string(first.crl().Raw), "not a usable certificate"},
		"cut block":     {a[:100] + "\n" + b, "block 1 is damaged"},
		"bad base64":    {a + strings.Replace(b, "MII", "M?I", 1), "block 2 is damaged"},
		"wrong content": {a + armor("CERTIFICATE", seq()), "item 2"},
	} {
		if _, err := ParseCertificates([]byte(c.file)); err == nil || !strings.Contains(err.Error(), c.problem) {
			t.Errorf("%s: got %v, want %q", name, err, c.problem)
		}
	}
}

func TestParseCRLs(t *testing.T) {
	root := newRoot("Root")
	der := root.crl().Raw
	for _, file := range []string{string(der) + string(der), "\ufeff" + armor("X509 CRL", der) + armor("X509 CRL", der)} {
		if got, err := ParseCRLs([]byte(file)); err != nil || len(got) != 2 || !slices.Equal(got[1].Raw, der) {
			t.Errorf("got %d lists, %v", len(got), err)
		}
	}
	for _, file := range []string{"", string(root.Raw), armor("CERTIFICATE", root.Raw), armor("X509 CRL", append(der, 0))} {
		if _, err := ParseCRLs([]byte(file)); err == nil {
			t.Errorf("accepted %q", file)
		}
	}
}

func FuzzParseFiles(f *testing.F) {
	root := newRoot("Root")
	crl := root.crl(revoking(root, noon, 1)).Raw
	for _, seed := range []string{string(root.Raw), string(crl), armor("CERTIFICATE", root.Raw), armor("X509 CRL", crl)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if certs, err := ParseCertificates(file); (err == nil) != (len(certs) > 0) {
			t.Errorf("%d certificates, %v", len(certs), err)
		}
		if crls, err := ParseCRLs(file); (err == nil) != (len(crls) > 0) {
			t.Errorf("%d lists, %v", len(crls), err)
		}
	})
}
