package projections_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func Example() {
	ctx := context.Background()
	ledger, err := scrolls.Create("site", "an-001", scrolls.Options{FS: vfs.NewMem()})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := ledger.Enrol(key1); err != nil {
		log.Fatal(err)
	}
	capture := hourly(key1, 0, 1, 2, 5)
	if _, err := ledger.Ingest(ctx, strings.NewReader(capture), scrolls.IngestOptions{Capture: true}); err != nil {
		log.Fatal(err)
	}

	date, _ := scrolls.ParseDate("2026-03-01")
	audit, err := projections.AuditDay(ctx, ledger, date, projections.AuditOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.Join(audit.Devices[0].Findings[:2], "\n"))

	if err := ledger.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Accepted: 3 frames, from 00:00:00 to 02:00:00 UTC.
	// Counters run from 1 to 5, with 2 missing: 3 to 4.
}
