package server

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/source/influx"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/source/plainjson"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// byteCount is a number that the page gives in KiB or MiB.
type byteCount int

// stated fills in a text with limits, spelled as the page spells them.
func stated(format string, limits ...any) string {
	for i, limit := range limits {
		switch n := limit.(type) {
		case int:
			limits[i] = textfile.Number(n)
		case byteCount:
			if limits[i] = fmt.Sprint(float64(n)/(1<<10), " KiB"); n >= 1<<20 {
				limits[i] = fmt.Sprint(float64(n)/(1<<20), " MiB")
			}
		case time.Duration:
			if limits[i] = fmt.Sprint(n.Seconds(), " seconds"); n > time.Minute {
				limits[i] = fmt.Sprint(n.Minutes(), " minutes")
			}
		}
	}
	return fmt.Sprintf(format, limits...)
}

// The other tests try each limit at its constant. This one holds the constants to docs/api.md.
func TestLimitsAreThoseStated(t *testing.T) {
	page, f := string(ReadFile(t, "../../../docs/api.md")), newFixture(t)
	rate := func(of string, a access.Allowance) string {
		return stated("| %v | %v | %v |", of, a.PerSecond, a.Burst)
	}
	rows := []string{
		stated("| Frames | %v as sent, %[1]v unpacked, and %v lines; %v lines for `explain` |", byteCount(maxBodySize), maxFrameLines, maxExplainLines),
		stated("| A document, photo or video | %v; the command line takes larger ones |", byteCount(maxBodySize)),
		stated("| Arguments in JSON | %v |", byteCount(maxJSONSize)),
		stated("| A network server's event | %v |", byteCount(lorawan.MaxEventSize)),
		stated("| A hub's plain JSON | %v |", byteCount(plainjson.MaxSize)),
		stated("| An InfluxDB write | %v as sent, %[1]v unpacked, and %v points |", byteCount(maxBodySize), influx.MaxPoints),
		stated("| One point of it, or one batch in JSON | %v |", byteCount(influx.MaxSize)),
		stated("| The file name of a photo or video | %v bytes |", maxMediaName),
		stated("| The reason for a resync | %v characters |", site.MaxReason),
		stated("| Days in a bundle | %v |", maxExportDays),
		stated("| Headers | %v, within %v |", byteCount(maxHeaderSize), headerTime),
		stated("| Sending a body | %v, and no silence of %v |", bodyTime, silenceTime),
		stated("| Work, and the sending of a list | %v |", workTime),
		stated("| Taking an answer | %v for each %v, so a file may take as long as it needs |", writeTime, byteCount(writeChunk)),
		stated("| An idle connection | %v |", idleTime),
		stated("| Memory for frames and webhooks: a body's buffers, and %v bytes for each line | %v | %v |", lineCost, byteCount(f.frameMemory.size), byteCount(f.frameMemory.share)),
		stated("| Memory for other bodies | %v | %v |", byteCount(f.uploadMemory.size), byteCount(f.uploadMemory.share)),
		stated("| Requests other than frames, webhooks, health and metrics | %v | %v |", f.jobs.size, f.jobs.share),
		stated("| Of those, at heavy work; others wait up to %v | %v | %v |", maxWorkerWait, f.workers.size, f.workers.share),
		rate("A token's `POST /v1/frames` and webhooks", access.IngestRate),
		rate("A token's `GET`s", access.ReadRate),
		rate("A token's other `POST`s", access.PostRate),
		rate("Bad tokens from an address, or an IPv6 /64", access.FailureRate),
	}
	text := strings.Join(strings.Fields(page), " ")
	for _, want := range append(rows,
		stated("at most %v connections", maxConnections),
		stated("each get %v a second, with bursts of %v,", strings.Replace(textfile.Count(noisePerSecond, "line"), "1 ", "one ", 1), noiseBurst),
	) {
		if !strings.Contains(text, want) {
			t.Errorf("docs/api.md does not say %q", want)
		}
	}

	_, section, _ := strings.Cut(page, "\n## Limits\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if row := strings.TrimSpace(line); strings.HasPrefix(row, "|") && strings.ContainsAny(row, "0123456789") && !slices.Contains(rows, row) {
			t.Errorf("no constant gives the row %q", row)
		}
	}
}
