package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// limitGarbage has the collector run sooner as the heap grows, unless GOGC says otherwise.
// Left alone, it waits until there is as much garbage as live data, which would double what
// a busy day needs. A day's leaves hold no pointers, so collecting them is quick.
func limitGarbage() {
	if os.Getenv("GOGC") == "" {
		tuneAfterCollection(struct{}{})
	}
}

func tuneAfterCollection(struct{}) {
	const allowance, leastPercent = 32 << 20, 10
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(leastPercent, min(100, 100*allowance/max(1, live[0].Value.Uint64())))))
	// Nothing refers to this, so the next collection calls again.
	runtime.AddCleanup(new([32]byte), tuneAfterCollection, struct{}{})
}

// collectHalfway frees what an export needed for writing, before its check takes as much again.
func collectHalfway(progress func(done, total uint64)) func(done, total uint64) {
	var once sync.Once
	return func(done, total uint64) {
		if 2*done >= total {
			once.Do(debug.FreeOSMemory)
		}
		if progress != nil {
			progress(done, total)
		}
	}
}
