package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// LoggerFile is the read-out of a data logger.
const LoggerFile = "freezer.csv"

// readOut returns a freezer's hourly temperatures, as a logger's own program saves them.
func readOut(first vtl.Date) []byte {
	zone := time.FixedZone("", 60*60)
	file := []byte("Freezer 2\r\nSerial Number: FZ-20417\r\nTime Zone: UTC+01:00\r\n\r\nDate;Time;Temperature (°C)\r\n")
	for hour := range days * 24 {
		at := first.Start().UTC().Add(time.Duration(hour) * time.Hour).In(zone)
		file = fmt.Appendf(file, "%s;-%d,%d\r\n", at.Format("2006-01-02;15:04:05"), 19+hour%6/3, hour*7%10)
	}
	return file
}

func (r *run) importLogger(ctx context.Context) error {
	file := readOut(r.first)
	if err := durable.WriteBytes(r.path(LoggerFile), durable.Public, file); err != nil {
		return err
	}
	imported, err := r.site.Import(ctx, site.ImportRequest{By: "the demo", Files: []site.InputFile{site.FileOf(LoggerFile, file)}})
	if err != nil {
		return err
	}
	t := imported.Files[0].Table
	r.Imported = imported.Accepted
	r.say("   imported %s from %s, the file of the logger %s, in the zone %s", textfile.Count(imported.Accepted, "reading"), LoggerFile, t.Devices[0].ID, t.Zone)
	return nil
}
