// Command embed keeps a ledger inside another program, from the first frame to a
// verified bundle. It contacts no one, and leaves its files in a new folder:
//
//	go run ./examples/embed FOLDER
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A sensor, and a frame of its that a gateway logged. Real keys come from crypto/rand.
var sensor = scrolls.Credential{Device: 101, Key: [32]byte(bytes.Repeat([]byte{1}, 32)), Salt: [8]byte(bytes.Repeat([]byte{2}, 8))}

const capture = `2026-03-01T08:00:00Z {"hdr":{"dev_id":101,"msg_type":1,"fc":1,"flags":0},` +
	`"nonce":"AgICAgICAgIAAAAAAAAAAQ4EacIUctUa","ct":"Kwe0sItYngryIKRU94I=","tag":"hW3BfqiKbQ/z3XUWQkonFQ=="}` + "\n"

func main() {
	if len(os.Args) != 2 {
		log.Fatal("name a new folder")
	}
	ctx, bundle := context.Background(), filepath.Join(os.Args[1], "bundle")
	ledger, err := scrolls.Create(filepath.Join(os.Args[1], "ledger"), "north-field", scrolls.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(record(ctx, ledger, bundle), ledger.Close()); err != nil {
		log.Fatal(err)
	}

	// An error means that nothing could be checked. The verdict is in the report.
	report, err := verifier.Verify(ctx, bundle, verifier.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if report.Overall != verifier.Success {
		log.Fatal(report.Summary)
	}
	fmt.Println(report.Summary)
}

func record(ctx context.Context, ledger *scrolls.Ledger, bundle string) error {
	if _, err := ledger.Enrol(sensor); err != nil {
		return err
	}
	// The second copy is a replay. A rejection is recorded, and is no error.
	tally, err := ledger.Ingest(ctx, strings.NewReader(capture+capture), scrolls.IngestOptions{Capture: true})
	if err != nil {
		return err
	}
	fmt.Printf("Accepted %d, rejected %d.\n", tally.Accepted, tally.Rejected)

	date, err := scrolls.ParseDate("2026-03-01")
	if err != nil {
		return err
	}
	if _, err := ledger.CloseDays(ctx, date, nil); err != nil {
		return err
	}
	_, err = projections.WriteBundle(ctx, bundle, ledger, projections.BundleOptions{From: date, Through: date, Class: verifier.ClassA})
	return err
}
