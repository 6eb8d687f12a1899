package tsa_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
)

func Example() {
	now := time.Date(2026, time.March, 2, 0, 5, 0, 0, time.UTC)
	digest := sha256.Sum256([]byte("the day's readings"))

	// The site stamps a digest. A Client would ask an independent authority.
	authority, err := tsa.NewAuthority("an-001", now)
	if err != nil {
		log.Fatal(err)
	}
	proof, err := authority.Stamp(digest, now)
	if err != nil {
		log.Fatal(err)
	}

	// A verifier gets the root by some other way than from the proof.
	roots, err := tsa.ParseCertificates(authority.Chain()[1])
	if err != nil {
		log.Fatal(err)
	}
	verify := func(data string, trust tsa.Trust) {
		stamp, err := tsa.Check(proof, tsa.Data(strings.NewReader(data)), trust)
		var untrusted *tsa.UntrustedError
		switch {
		case err == nil:
			fmt.Println("existed by", stamp.Time, "says", stamp.Authority)
		case errors.As(err, &untrusted):
			fmt.Println("only claims", untrusted.Claimed.Time)
		default:
			fmt.Println("failed")
		}
	}
	verify("the day's readings", tsa.Trust{Certificates: roots})
	verify("the day's readings", tsa.Trust{})
	verify("other readings", tsa.Trust{Certificates: roots})

	// Output:
	// existed by 2026-03-02 00:05:00 +0000 UTC says Daybook embedded authority (the site's own, not independent)
	// only claims 2026-03-02 00:05:00 +0000 UTC
	// failed
}
