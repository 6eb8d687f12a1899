//go:build linux && !race

package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// cosigned returns days whose proofs a log signed, and a policy with more lines.
func (w *workshop) cosigned(more func(logKey string) string) []string {
	secret, logKey, err := note.GenerateKey(rand.Reader, "log")
	OK(w, err)
	const witnessKey = "witness.example/one+5aa9b808+BIE5dw6ofRdfVqNUZsNMfszLjYqRtO43ol32D1uPybOU"
	policy := fmt.Sprintf("log %s\nwitness g0 %s\n%s", logKey, witnessKey, more(logKey))
	signer, date := Must(note.NewSigner(secret))(w), firstDay
	args := w.daysWith(vtl.DayPeers, 400, func(digest vtl.Digest) []byte {
		root := tlog.RecordHash(fmt.Appendf(nil, "daybook/witness-leaf/v1\nday/%s\n%s\n", date, digest))
		date++
		return append([]byte("c2sp.org/tlog-proof@v1\nindex 0\n\n"), Must(note.Sign(&note.Note{Text: fmt.Sprintf("log\n1\n%s\n", root)}, signer))(w)...)
	})
	return append(args, "--witness-policy", w.file("policy", []byte(policy)))
}

func (w *workshop) withHeaders(text string) []string {
	return w.bare(otsProof(vtl.Digest{}, otsBlock), "--bitcoin-headers", w.gzip("headers", text))
}

func (w *workshop) withKeys(text string) []string {
	return []string{Vector("cpp", "one-leaf.json"), "--key", w.file("keys", []byte(text))}
}

var trustShapes = []shape{
	{"policy/one log many times", "has cosigned", func(w *workshop) []string {
		return w.cosigned(func(key string) string {
			return repeated("log "+key+"\n", min(w.size, witness.MaxSize)-200) + "quorum g0"
		})
	}},
	{"policy/deep groups", "has cosigned", func(w *workshop) []string {
		return w.cosigned(func(string) string {
			var lines strings.Builder
			n := 0
			for ; lines.Len() < min(w.size, witness.MaxSize)-300; n++ {
				fmt.Fprintf(&lines, "group g%d 1 g%d\n", n+1, n)
			}
			return fmt.Sprintf("%squorum g%d", &lines, n)
		})
	}},
	{"headers/many heights", "its target", func(w *workshop) []string {
		var lines strings.Builder
		for height := range w.size / 4 {
			fmt.Fprintf(&lines, "%d %0160d\n", height, 0)
		}
		return w.withHeaders(lines.String())
	}},
	{"headers/long blank lines", "no headers", func(w *workshop) []string {
		return w.withHeaders(repeated(strings.Repeat(" ", 4000)+"\n", 400*w.size))
	}},
	{"keys/many", "not among those pinned", func(w *workshop) []string {
		der := Must(x509.MarshalPKIXPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize)))(w)
		return w.withKeys(repeated(string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})), w.size))
	}},
	{"keys/blocks that never end", "whole", func(w *workshop) []string { return w.withKeys(repeated("-----BEGIN PUBLIC KEY-----\n", w.size)) }},
	{"keys/huge", "not among those pinned", func(w *workshop) []string {
		return w.withKeys(base64.StdEncoding.EncodeToString(Must(x509.MarshalPKIXPublicKey(hugeKey{5 * w.size}.Public()))(w)))
	}},
	{"roots/a huge key", "8192 bits", func(w *workshop) []string {
		by := w.hugeAuthority(7 * w.size / 64 * 64)
		return w.bare(by.stamp(vtl.Digest{}), "--tsa-root", w.file("root", by.cert.Raw))
	}},
}
