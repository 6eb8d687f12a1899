package verifier_test

import (
	"context"
	"fmt"
	"log"

	"github.com/daybook-ledger/daybook/verifier"
)

func Example() {
	report, err := verifier.Verify(context.Background(), "../testvectors/commitment/class-a", verifier.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Overall, report.Claim, report.Channels[verifier.OTS].Status)
	fmt.Println(report.Summary)
	// Output:
	// success public_recompute pending
	// Recomputed from 3 records: consistent, but not independently timestamped. This does not show that the readings are complete or true. It is the day 2026-03-01 of site an-001.
}
