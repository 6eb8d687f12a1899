package demo

import (
	"context"

	"github.com/daybook-ledger/daybook/internal/app/site"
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
	if _, err := r.site.AddIdentity(scrolls.ActorAdded{DID: inspector, Name: "Food inspector", Role: "regulator"}); err != nil {
		return err
	}
	day := (r.first + doorAt/perDay).String()
	bundle, err := r.site.DownloadDocument(ctx, site.DownloadRequest{Document: "day/" + day, By: scrolls.Request{Actor: inspector}})
	if err != nil {
		return err
	}
	if err := durable.WriteFile(r.path(ProofBundleFile), durable.Public, bundle.WriteJSON); err != nil {
		return err
	}
	trust, err := r.handOut(ctx, GuardianKeyFile, scrolls.GuardianKey)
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
