package server

import (
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// The other tests try each limit at its constant. This one holds the constants to docs/api.md.
func TestLimitsAreThoseStated(t *testing.T) {
	const kib, mib = 1 << 10, 1 << 20
	Equal(t, "one request",
		[]int{maxBodySize, maxFrameLines, maxExplainLines, maxJSONSize, maxExportDays, maxHeaderSize, writeChunk},
		[]int{32 * mib, 250_000, 20_000, 128 * kib, 366, 32 * kib, 32 * kib})
	Equal(t, "times",
		[]time.Duration{headerTime, bodyTime, silenceTime, workTime, writeTime, idleTime, maxWorkerWait},
		[]time.Duration{10 * time.Second, 2 * time.Minute, 15 * time.Second, 30 * time.Minute, 30 * time.Second, 2 * time.Minute, 10 * time.Second})
	f := newFixture(t)
	for p, want := range map[*pool][2]int{f.frameMemory: {384 * mib, 256 * mib}, f.uploadMemory: {128 * mib, 96 * mib}, f.jobs: {64, 16}, f.workers: {4, 2}} {
		Equal(t, "in flight", [2]int{p.size, p.share}, want)
	}
	Equal(t, "others", []int{lineCost, maxConnections, noisePerSecond, noiseBurst}, []int{512, 4096, 1, 20})
}
