package demo

import (
	"context"
	"crypto/ed25519"
	"crypto/x509"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// The files of the regulator's step.
const (
	ProofBundleFile = "proof.json"
	GuardianKeyFile = "guardian.pem"
)

const inspector scrolls.DID = "did:vm:human:inspector"

// prove gives an inspector the receipts of the day on which the door stood open.
func (r *run) prove(ctx context.Context) error {
	if _, err := r.site.AddActor(scrolls.ActorAdded{DID: inspector, Name: "Food inspector", Role: "regulator"}); err != nil {
		return err
	}
	day := (r.first + doorAt/perDay).String()
	bundle, _, err := r.site.IssueProofBundle(ctx, "day/"+day, scrolls.Request{Actor: inspector}, settings)
	if err != nil {
		return err
	}
	if err := durable.WriteFile(r.path(ProofBundleFile), durable.Public, bundle.WriteJSON); err != nil {
		return err
	}
	keys, err := r.site.Keys(scrolls.GuardianKey)
	if err != nil {
		return err
	}
	der, err := x509.MarshalPKIXPublicKey(ed25519.PublicKey(keys[0].Public))
	if err != nil {
		return err
	}
	trust, err := r.handOut(GuardianKeyFile, der)
	if err != nil {
		return err
	}
	trust.Data = r.path("bundle", "day", day+".verify.json")
	r.say("6. Give an inspector the ProofBundle of %s, and verify it.", day)
	if r.ProofBundle, err = verifyGenuine(ctx, r.path(ProofBundleFile), trust); err == nil {
		r.say("   OK: the site signed a chain of %s, which names the bundle of step 3.", textfile.Count(r.ProofBundle.ProofBundle.Receipts, "receipt"))
	}
	return err
}
