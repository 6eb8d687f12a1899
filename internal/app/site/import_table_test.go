package site_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// readOut has a row for each hour of 2026-05-01 from one up to another.
func readOut(from, to int) string {
	text := "time,temp\n"
	for hour := from; hour < to; hour++ {
		text += fmt.Sprintf("2026-05-01 %02d:00,%d.5\n", hour, hour)
	}
	return text
}

func tableImport(text, device, zone string) site.ImportRequest {
	return site.ImportRequest{Files: []site.InputFile{sitetest.File("fridge.csv", text)}, Table: table.Options{Device: device, Zone: zone}}
}

func TestOverlappingReadOutsAddOnlyWhatIsNew(t *testing.T) {
	s := sitetest.New(t, "north")
	tally := func(text string) relay.Tally {
		return Must(s.Import(t.Context(), tableImport(text, "fridge", "UTC")))(t).Tally
	}
	Equal(t, "the first", tally(readOut(0, 6)), relay.Tally{Accepted: 6})
	Equal(t, "the second", tally(readOut(4, 9)), relay.Tally{Accepted: 3, Duplicates: 2})
	s.CloseAndStamp()
	s.RestoreFrom(s.BackUp())
	Equal(t, "after a closing and a restore", tally(readOut(8, 11)), relay.Tally{Accepted: 2, Duplicates: 1, Late: 2})
	Equal(t, "an edited one", tally(strings.Replace(readOut(0, 3), "1.5", "1.6", 1)), relay.Tally{Duplicates: 2, Conflicts: 1})
}

func TestATableIsKeptAsADocument(t *testing.T) {
	s, text := sitetest.New(t, "north"), "\ufeff"+readOut(0, 3)
	request := tableImport(text, "fridge", "+01:00")
	request.DryRun = true
	preview := Must(s.Import(t.Context(), request))(t).Files[0]
	Equal(t, "the first row", fmt.Sprint(preview.Preview[0].Time, " ", string(preview.Preview[0].Values)), `2026-04-30T23:00:00Z {"temp":0.5}`)
	Equal(t, "documents after a dry run", len(Must(s.Documents())(t)), 0)

	request.DryRun = false
	Must(s.Import(t.Context(), request))(t)
	kept := Must(s.Document("table/" + vtl.Sum([]byte(text)).String()))(t)
	Equal(t, "its bytes", string(Must(s.DocumentContent(kept))(t)), text)
}

func TestALargeTableIsKeptInParts(t *testing.T) {
	s, text := sitetest.New(t, "north"), readOut(0, 3)+strings.Repeat(strings.Repeat(" ", 1023)+"\n", 16<<10)
	id := Must(s.Import(t.Context(), tableImport(text, "fridge", "UTC")))(t).Files[0].Table.Document
	var joined []byte
	for _, part := range []string{id, id + "/part-2"} {
		joined = append(joined, Must(s.DocumentContent(Must(s.Document(part))(t)))(t)...)
	}
	Equal(t, "the parts make the file", string(joined) == text, true)
}

func TestAnotherZoneIsRefusedUnlessItIsMeant(t *testing.T) {
	for name, c := range map[string]struct {
		request site.ImportRequest
		refused bool
	}{
		"the same device":      {tableImport(readOut(2, 5), "fridge", "+01:00"), true},
		"the same file":        {tableImport(readOut(0, 3), "other", "+01:00"), true},
		"another name for UTC": {tableImport(readOut(0, 3), "fridge", "+00:00"), false},
		"another logger":       {tableImport(readOut(2, 5), "other", "+01:00"), false},
	} {
		s := sitetest.New(t, "north")
		Must(s.Import(t.Context(), tableImport(readOut(0, 3), "fridge", "UTC")))(t)
		OK(t, s.Rebuild(t.Context()))
		_, err := s.Import(t.Context(), c.request)
		_, asks := errors.AsType[*site.QuestionError](err)
		Equal(t, fmt.Sprint(name, ": ", err), [2]bool{err != nil, asks}, [2]bool{c.refused, c.refused})
		c.request.ChangeZone = true
		Must(s.Import(t.Context(), c.request))(t)
	}
}

func TestATableFromTheFutureIsRefused(t *testing.T) {
	s := sitetest.New(t, "north")
	_, err := s.Import(t.Context(), tableImport("time,temp\n2026-06-01 11:00,1\n2026-06-01 12:00,2\n", "fridge", "-01:00"))
	Fails(t, err, "line 3: its time, 2026-06-01T13:00:00Z, is in the future")
	Equal(t, "records and documents", len(sitetest.Records(t, s.Ledger))+len(Must(s.Documents())(t)), 0)
}

// Each real file gives a series of records with the count, sum and period that come with it.
func TestRealLoggersFilesBecomeRecords(t *testing.T) {
	dir := Interop(t, "equipment")
	for _, want := range ReadJSON[[]struct {
		Path  string    `json:"path"`
		Flags []string  `json:"flags"`
		Count int       `json:"count"`
		Sum   float64   `json:"sum"`
		First time.Time `json:"first"`
		Last  time.Time `json:"last"`
	}](t, dir+"/expected.json") {
		s, request := sitetest.New(t, "north"), tableImport(string(ReadFile(t, dir, want.Path)), "", "")
		s.Clock.Set(sitetest.Time("2026-12-01T00:00:00Z"))
		o := &request.Table
		for i := 0; i < len(want.Flags); i += 2 {
			*map[string]*string{"--device": &o.Device, "--zone": &o.Zone, "--date-order": &o.DateOrder, "--encoding": &o.Encoding}[want.Flags[i]] = want.Flags[i+1]
		}
		Must(s.Import(t.Context(), request))(t)
		found := false
		for _, got := range seriesOf(t, s) {
			found = found || got.count == want.Count && math.Abs(got.sum-want.Sum) < 1e-4 && got.first.Equal(want.First) && got.last.Equal(want.Last)
		}
		Equal(t, want.Path+" has the series", found, true)
		again := Must(s.Import(t.Context(), request))(t)
		Equal(t, want.Path+" again", again.Accepted+again.Conflicts, 0)
	}
}

type series struct {
	count       int
	sum         float64
	first, last time.Time
}

// seriesOf sums each field for each device, and over all of them.
func seriesOf(t *testing.T, s *sitetest.Site) map[string]series {
	all := make(map[string]series)
	for _, r := range sitetest.Records(t, s.Ledger) {
		var values map[string]jsontext.Value
		OK(t, json.Unmarshal(r.Values(), &values))
		for field, text := range values {
			var value float64
			if json.Unmarshal(text, &value) != nil {
				continue
			}
			for _, key := range []string{field, r.Name + " " + field} {
				sofar := all[key]
				if sofar.count == 0 || r.OwnTime.Before(sofar.first) {
					sofar.first = r.OwnTime
				}
				if r.OwnTime.After(sofar.last) {
					sofar.last = r.OwnTime
				}
				all[key] = series{sofar.count + 1, sofar.sum + value, sofar.first, sofar.last}
			}
		}
	}
	return all
}

// generated is a table of so many rows, a minute apart, that is never all in memory.
func generated(device string, rows int) site.ImportRequest {
	file := site.InputFile{Name: "generated.csv", Read: func(read func(io.Reader) error) error {
		r, w := io.Pipe()
		go func() {
			block := bytes.NewBufferString("time,temp,rh," + device + "\n")
			for n := range rows {
				fmt.Fprintf(block, "%s,%d.%d,%d,1\n", time.Unix(1_600_000_000+int64(n)*60, 0).UTC().Format(time.DateTime), n%9, n%10, 40+n%13)
				if n%1000 == 999 {
					_, _ = block.WriteTo(w) // the reader reports a failure
				}
			}
			_ = w.Close()
		}()
		return errors.Join(read(r), r.Close())
	}}
	return site.ImportRequest{Files: []site.InputFile{file}, Table: table.Options{Device: device, Zone: "UTC"}}
}

// BenchmarkImportTable imports a file twice, into a ledger that may have older readings. Its
// memory is what is live at the last commit.
func BenchmarkImportTable(b *testing.B) {
	for _, c := range []struct{ rows, older int }{{100_000, 0}, {1_000_000, 0}, {100_000, 1_000_000}} {
		b.Run(fmt.Sprintf("rows=%d/older=%d", c.rows, c.older), func(b *testing.B) {
			var took [2]time.Duration
			var live uint64
			for b.Loop() {
				s, request := sitetest.New(b, "north"), generated("fridge", c.rows)
				if c.older > 0 {
					Must(s.Import(b.Context(), generated("older", c.older)))(b)
				}
				request.Progress = func(done, total uint64) {
					if done == total {
						var stats runtime.MemStats
						runtime.GC()
						runtime.ReadMemStats(&stats)
						live = max(live, stats.HeapAlloc)
					}
				}
				for i := range took {
					start := time.Now()
					Must(s.Import(b.Context(), request))(b)
					took[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(b.N*c.rows)/took[0].Seconds(), "rows/s")
			b.ReportMetric(took[1].Seconds()/took[0].Seconds(), "again/first")
			b.ReportMetric(float64(live)/(1<<20), "live-MiB")
		})
	}
}
