package ots_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"log"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/ots"
)

// The block here is from a test chain, so the proof holds only once that network
// is named.
func Example() {
	proof, err := hex.DecodeString("004f70656e54696d657374616d7073000050726f6f6600bf89e2e884e89294" + "01" +
		"08" + "5891b5b522d5df086d0ff0b110fbd9d21bb4fc7163af34d08286a2e846f6be03" + // SHA-256 of the data
		"f0056e6f6e6365" + "08" + // append "nonce", and hash
		"00" + "0588960d73d71901" + "0107") // that is the merkle root of block 7
	if err != nil {
		log.Fatal(err)
	}
	headers, err := ots.ParseHeaders("headers.txt", strings.NewReader("7 02000000"+strings.Repeat("00", 32)+
		"be1d954fde2700d743a9ad81c13f0f2f4fcb1e432f7cbc88074d1dbf1ac69ab5"+"00d3a469ffff7f2000000000"))
	if err != nil {
		log.Fatal(err)
	}
	subject := ots.Data(strings.NewReader("hello\n"))

	for _, trust := range []ots.Trust{{}, {Headers: headers}, {Headers: headers, Network: ots.Regtest}} {
		block, err := ots.Check(context.Background(), proof, subject, trust)
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Printf("existed by %v: %s block %d, according to %s\n", block.Time, block.Network, block.Height, block.Source)
	}
	// Output:
	// unchecked proof: it names Bitcoin block 7, but no source of block headers was given
	// the header for block 7 from headers file headers.txt is refused: its target, 0x207fffff, is too easy for mainnet; a header from a test network needs that network named
	// existed by 2026-03-02 00:00:00 +0000 UTC: regtest block 7, according to headers file headers.txt
}
