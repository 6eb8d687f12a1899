package witness_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log"
	"os"

	"github.com/daybook-ledger/daybook/anchors/witness"
)

func ExampleCheck() {
	policy, err := witness.ParsePolicy([]byte(`
log log.example/demo+db07a3b9+AYqI4910CfGV/VLbLTy6XXLKZwm/HZQSG/N0iAG0D29c
witness neighbour witness.example/one+5aa9b808+BIE5dw6ofRdfVqNUZsNMfszLjYqRtO43ol32D1uPybOU
quorum neighbour
`))
	if err != nil {
		log.Fatal(err)
	}
	proof := []byte(`c2sp.org/tlog-proof@v1
index 0
Pr7Ay7G6TZq1ge/AHMWQDffpanp2bGy598ZoAwS6f2c=

log.example/demo
2
q6kp8RgKnVkaAMvgCMvEgfUPvBqMZLEXesF3+m3xerI=

— log.example/demo 2wejueLnunV1gLIQ/FxMlKkkcu9nGIZ0SwqoZqWD3QcnX4BZAjdASZJV4OSrMPvi6PmsEjpH0We2uhfrQr78BTP2VwE=
— witness.example/one Wqm4CAAAAABptfesF39i5wvlRfwxnJQ8AmJ7FMziDYuB2RiSJnLpHuIDtlqlhHL4FMi+tH6c0ZGYPvEj6qhiQmK7IXtwh8HLiVVYBQ==
`)

	leaf := witness.Leaf{Subject: "day/2026-03-14", Digest: sha256.Sum256([]byte("a day"))}
	attestation, err := witness.Check(proof, leaf, policy)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(attestation.Origin, "was witnessed by", attestation.Time)

	leaf.Subject = "day/2026-03-15"
	_, err = witness.Check(proof, leaf, policy)
	fmt.Println(err)
	// Output:
	// log.example/demo was witnessed by 2026-03-15 00:05:00 +0000 UTC
	// the proof does not put day/2026-03-15, with digest 4ed042e01ceba40277e5f5b7a6beb0d47865056fc751c0ba33d00204f9e5807c, in the log
}

func ExampleClient_Cosign() {
	seed, err := os.ReadFile("log.seed")
	if err != nil {
		log.Fatal(err)
	}
	text, err := os.ReadFile("witnesses.txt")
	if err != nil {
		log.Fatal(err)
	}
	policy, err := witness.ParsePolicy(text)
	if err != nil {
		log.Fatal(err)
	}
	leaves := []witness.Leaf{{Subject: "day/2026-03-14", Digest: sha256.Sum256([]byte("a day"))}}
	tree, err := witness.NewLog("log.example/demo", seed, leaves)
	if err != nil {
		log.Fatal(err)
	}

	client := witness.Client{Policy: policy}
	cosigned, err := client.Cosign(context.Background(), tree)
	if err != nil {
		log.Fatal(err)
	}
	for _, fault := range cosigned.Faults {
		log.Printf("%s: %v", fault.Witness, fault.Err)
	}
	if !cosigned.Quorum {
		log.Fatal("too few witnesses cosigned")
	}
	proof, err := tree.Prove(0, cosigned.Checkpoint)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s", proof)
}
