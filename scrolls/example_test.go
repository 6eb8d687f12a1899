package scrolls_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/scrolls"
)

func Example() {
	ctx := context.Background()
	ledger, err := scrolls.Create("site", "an-001", scrolls.Options{FS: vfs.NewMem()})
	if err != nil {
		log.Fatal(err)
	}
	sensor := scrolls.Credential{Device: 101, Key: [32]byte{1}, Salt: [8]byte{2}}
	if _, err := ledger.Enrol(sensor); err != nil {
		log.Fatal(err)
	}

	// A gateway logged the same frame twice.
	line := "2026-03-01T12:00:00Z " + frames(sensor, 1)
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

	if err := ledger.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 1 map[replay_duplicate:1]
	// 2026-03-01 1
}
