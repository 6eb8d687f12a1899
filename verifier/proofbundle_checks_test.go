package verifier_test

import (
	"fmt"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/verifier"
)

func TestABrokenChainContradictsItsOwnOK(t *testing.T) {
	for name, want := range map[string]string{
		"proofbundle-tampered-body.json": "false true [x-receipt-hashes x-chain-summary]",
		"proofbundle-broken-chain.json":  "true false [x-chain-linkage x-chain-summary]",
	} {
		r := report(t, saved(t, edit(t, ReadFile(t, Vector("proofbundle", name)), "chain/ok", "true")), noTrust)
		var failed []verifier.Check
		for _, f := range r.Failures {
			failed = append(failed, f.Check)
		}
		Equal(t, name, fmt.Sprint(r.ProofBundle.HashesOK, r.ProofBundle.LinkageOK, failed), want)
		mentions(t, r.Summary, "does not hold")
	}
	// It breaks off before its version.
	Equal(t, "cut short", exitCode(t, []byte(`{"bundle_id": "pb", "chain": {}, "sch`), noTrust), 1)
}

func TestWhatAProofBundleIsWarnedOf(t *testing.T) {
	valid := validVector(t)
	warnings(t, report(t, saved(t, valid), noTrust), "nothing ties its chain", "the download receipt does not name")
	warnsOf(t, report(t, saved(t, edit(t, valid, "schema_version", `"1.2.0"`)), noTrust), "of version 1.2.0, and was checked as 1.1.0")
	text, trust := issued(t)
	warnings(t, report(t, saved(t, text), trust), "the ots channel is", "the tsa channel is", "the peers channel is")
}

func TestTheFirstReceiptThatNamesTheDataIsReported(t *testing.T) {
	bundle, content := Must(receipt.ParseBundle(validVector(t)))(t), []byte("text")
	h := receipt.Header{Document: bundle.Document.ID, Actor: bundle.Actor.DID, Portal: bundle.Portal.DID}
	bundle.Chain = receipt.Chain{OK: new(true), Length: new(4)}
	for _, h.Type = range []string{"review", "approval", "review", "document_download"} {
		r := Must(receipt.New(h, Must(receipt.FieldsOf(receipt.File{Filename: bundle.Document.Filename, Content: receipt.Sum(content)}))(t)))(t)
		bundle.Chain.Receipts, h.Previous = append(bundle.Chain.Receipts, r), &r.Root
	}
	text, opts := Must(bundle.Encode())(t), verifier.Options{Data: saved(t, content)}
	r := report(t, saved(t, text), opts)
	Equal(t, r.Summary, r.Overall, verifier.Success)
	match := r.ProofBundle.Data
	Equal(t, "the receipt, and later ones of its type", []int{match.Index, match.Later}, []int{0, 1})

	Equal(t, "in a bundle that fails", report(t, saved(t, edit(t, text, "chain/ok", "false")), opts).ProofBundle.Data, nil)
	opts.Media = []string{opts.Data}
	Equal(t, "when media was named too", report(t, saved(t, text), opts).ProofBundle.Data, nil)
	mentions(t, report(t, saved(t, text), verifier.Options{Digest: make([]byte, 32)}).Summary, "named by SHA-256, and any other file by BLAKE3")
}

func TestAnUntiedBundleLacksEachChannel(t *testing.T) {
	for channel, state := range report(t, saved(t, validVector(t)), noTrust).Channels {
		Equal(t, string(channel), state.Status, verifier.Missing)
	}
}
