package table

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// loggerFile has a row for each minute, in London's time.
func loggerFile(tb testing.TB, rows int) string {
	text := []byte("Serial Number: EF01\nNo.,Date,Time,Temperature (°C),Humidity (%)\n")
	at := time.Date(2024, 1, 13, 0, 0, 0, 0, Must(time.LoadLocation(london.Zone))(tb))
	for i := range rows {
		text = fmt.Appendf(text, "%d,%s,%.1f,%.1f\n", i+1, at.Add(time.Duration(i)*time.Minute).Format("02/01/2006,15:04:05"), 4+float64(i%30)/10, 60+float64(i%90)/10)
	}
	return string(text)
}

// BenchmarkTable counts both passes.
func BenchmarkTable(b *testing.B) {
	const rows = 500_000
	for name, text := range map[string]string{"text": loggerFile(b, rows), "xlsx": workbook(b, loggerFile(b, rows/10))} {
		b.Run(name, func(b *testing.B) {
			count := 0
			for b.Loop() {
				for _, err := range Must(open(text, london))(b).Messages() {
					if err != nil {
						b.Fatal(err)
					}
					count++
				}
			}
			b.ReportMetric(float64(count)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}

func TestMemoryDoesNotGrowWithTheRows(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for rows, text := range map[int64]string{100_000: loggerFile(t, 100_000), 15_000: workbook(t, loggerFile(t, 15_000))} {
		before := live()
		for m, err := range Must(open(text, london))(t).Messages() {
			OK(t, err)
			if m.Line != rows {
				continue
			}
			if held := live() - before; held > 1<<20 {
				t.Errorf("%d bytes are held after %d rows", held, rows)
			}
		}
	}
}
