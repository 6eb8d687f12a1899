package projections_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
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
	sensor := scrolls.Credential{Device: 101, Key: [32]byte(bytes.Repeat([]byte{1}, 32)), Salt: [8]byte(bytes.Repeat([]byte{2}, 8))}
	if _, err := ledger.Enrol(sensor); err != nil {
		log.Fatal(err)
	}
	capture := `2026-03-01T08:00:00Z {"hdr":{"dev_id":101,"msg_type":1,"fc":1,"flags":0},` +
		`"nonce":"AgICAgICAgIAAAAAAAAAAQ4EacIUctUa","ct":"Kwe0sItYngryIKRU94I=","tag":"hW3BfqiKbQ/z3XUWQkonFQ=="}` + "\n"
	if _, err := ledger.Ingest(ctx, strings.NewReader(capture), scrolls.IngestOptions{Capture: true}); err != nil {
		log.Fatal(err)
	}

	date, _ := scrolls.ParseDate("2026-03-01")
	audit, err := projections.AuditDay(ctx, ledger, date, projections.AuditOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(audit.Devices[0].Findings[0])

	if err := errors.Join(ledger.Close(), os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Accepted: 1 frame, from 08:00:00 to 08:00:00 UTC.
}

// A photo goes into the ledger, and comes out in an archive that anyone can check.
func ExampleEventPack() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	ledger, err := scrolls.Create(dir, "an-001", scrolls.Options{})
	check(err)

	var photo bytes.Buffer
	check(png.Encode(&photo, image.NewGray(image.Rect(0, 0, 4, 3))))
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(photo.Bytes())), nil }
	file, err := scrolls.InspectMedia(bytes.NewReader(photo.Bytes()), "leak.png")
	check(err)
	added, err := ledger.AddMedia(ctx, []scrolls.MediaFile{file}, scrolls.MediaOptions{})
	check(err)

	pack, err := projections.EventPack(ctx, ledger, added[0].ID)
	check(err)
	fmt.Println(pack.Scope, pack.Captures()[0].AssetName, pack.Unstamped)
	out, err := os.Create(filepath.Join(dir, "pack.zip"))
	check(err)
	check(errors.Join(pack.WriteZip(out, projections.Shareable, projections.Enclosed{file.AssetHash: open}), out.Close()))

	// With no timestamp yet, the pack holds with a warning.
	report, err := verifier.Verify(ctx, out.Name(), verifier.Options{})
	check(err)
	fmt.Println(report.Overall, report.Result)

	check(errors.Join(ledger.Close(), os.RemoveAll(dir)))
	// Output:
	// event leak.png 1
	// success VALID_WARNING
}
