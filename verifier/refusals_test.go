package verifier_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/verifier"
)

func TestWhatGivesNoVerdict(t *testing.T) {
	days, token := Vector("commitment", "class-a"), Vector("tsa", "rsa.tsr")
	receipts, pack := Vector("proofbundle", "proofbundle-valid.json"), Vector("cpp", "one-leaf.json")
	folder := t.TempDir()
	absent := filepath.Join(folder, "absent")
	sparse := saved(t, []byte("{"))
	OK(t, os.Truncate(sparse, 512<<20+1))
	anchor := saved(t, []byte(`{"format":"`+receipt.AnchorFormat+`"}`))
	for _, c := range []struct {
		path    string
		opts    verifier.Options
		is      error
		mention string
	}{
		{absent, noTrust, fs.ErrNotExist, "absent"},
		{days, verifier.Options{Digest: make([]byte, 32), Data: absent}, fs.ErrNotExist, "absent"},
		{days, verifier.Options{Media: []string{absent}}, fs.ErrNotExist, "absent"},
		{days, verifier.Options{Require: []verifier.Channel{"btc"}}, nil, `"btc" is not a channel`},
		{days, verifier.Options{Data: folder}, nil, folder},
		{anchor, verifier.Options{Data: folder}, nil, folder},
		{pack, verifier.Options{Data: folder}, nil, folder},
		{token, verifier.Options{Data: folder}, nil, "a timestamp is over one file"},
		{receipts, verifier.Options{Data: folder}, verifier.ErrUnknownKind, "is a folder, and no day bundle"},
		{receipts, verifier.Options{Digest: make([]byte, 48)}, nil, "64 hex digits"},
		{pack, verifier.Options{Digest: make([]byte, 48)}, nil, "of another length"},
		{os.DevNull, noTrust, verifier.ErrUnknownKind, "not a regular file"},
		{folder, noTrust, verifier.ErrUnknownKind, "it has no day/"},
		{filepath.Join(days, dayFile), noTrust, verifier.ErrUnknownKind, "only part of a bundle"},
		{sparse, noTrust, verifier.ErrUnknownKind, "larger than the limit"},
		{saved(t, []byte("\x1f\x8b\x08\x00")), noTrust, verifier.ErrUnknownKind, "unpack it first"},
		{saved(t, []byte("\x28\xb5\x2f\xfd")), noTrust, verifier.ErrUnknownKind, "is no day bundle"},
		{saved(t, []byte(`["bundle_id", 1, "chain", 2]`)), noTrust, verifier.ErrUnknownKind, "is no day bundle"},
		{saved(t, []byte(`{"bundle_id": 1, "schema_version": "2.0.0", "cha`)), noTrust, verifier.ErrUnsupportedVersion, "2.0.0"},
	} {
		_, err := verifier.Verify(t.Context(), c.path, c.opts)
		Fails(t, err, c.mention)
		Equal(t, fmt.Sprint(err, " is ", c.is), c.is == nil || errors.Is(err, c.is), true)
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, path := range []string{days, receipts, pack} {
		Equal(t, path, errors.Is(ErrorOf(verifier.Verify(ended, path, noTrust)), context.Canceled), true)
	}
}

func TestParseKeys(t *testing.T) {
	der := Must(x509.MarshalPKIXPublicKey(someKey[0]))(t)
	block := func(label string, der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}) }
	armored := block("PUBLIC KEY", der)
	for _, data := range [][]byte{der, armored, base64.StdEncoding.AppendEncode(nil, der)} {
		Equal(t, "keys", Must(verifier.ParseKeys(data))(t), someKey)
	}
	for data, want := range map[string]string{
		string(block("PRIVATE KEY", der)):                  "not a public key",
		string(block("PUBLIC KEY", der[1:])):               "key 1 is not",
		"No key.":                                          "not a list of whole",
		string(bytes.Repeat(armored, 2)[:len(armored)+40]): "not a list of whole",
	} {
		Fails(t, ErrorOf(verifier.ParseKeys([]byte(data))), want)
	}
}
