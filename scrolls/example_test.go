package scrolls_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/daybook-ledger/daybook/scrolls"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	ledger, err := scrolls.Create(dir, "an-001", scrolls.Options{})
	if err != nil {
		log.Fatal(err)
	}
	// Real keys come from crypto/rand.
	sensor := scrolls.Credential{Device: 101, Key: [32]byte(bytes.Repeat([]byte{1}, 32)), Salt: [8]byte(bytes.Repeat([]byte{2}, 8))}
	if _, err := ledger.Enrol(sensor); err != nil {
		log.Fatal(err)
	}

	// A gateway logged the same frame twice.
	line := `2026-03-01T08:00:00Z {"hdr":{"dev_id":101,"msg_type":1,"fc":1,"flags":0},` +
		`"nonce":"AgICAgICAgIAAAAAAAAAAQ4EacIUctUa","ct":"Kwe0sItYngryIKRU94I=","tag":"hW3BfqiKbQ/z3XUWQkonFQ=="}` + "\n"
	tally, err := ledger.Ingest(ctx, strings.NewReader(line+line), scrolls.IngestOptions{Capture: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(tally.Accepted, tally.Reasons)

	date, _ := scrolls.ParseDate("2026-03-01")
	closed, err := ledger.CloseDays(ctx, date, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(closed[0].Date, closed[0].Count)

	if err := errors.Join(ledger.Close(), os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 1 map[replay_duplicate:1]
	// 2026-03-01 1
}
