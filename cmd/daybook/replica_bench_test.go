package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// BenchmarkReplicatedIngest times the whole of "daybook ingest" on a million frames,
// alone and then on a stream, and gives the second's rate as a share of the first's.
func BenchmarkReplicatedIngest(b *testing.B) {
	const frames = 1_000_000
	cluster, capture := natstest.New(b, ""), filepath.Join(b.TempDir(), "capture.log")
	file := Must(os.Create(capture))(b)
	out := bufio.NewWriter(file)
	OK(b, sitetest.WriteLoad(out, sitetest.Date("2026-01-01"), 0, frames))
	OK(b, out.Flush())
	OK(b, file.Sync())
	OK(b, file.Close())

	var took [2]time.Duration
	runs := 0
	for ; b.Loop(); runs++ {
		for i, replicated := range []bool{false, true} {
			s := sitetest.New(b, fmt.Sprint("run-", runs), sitetest.LoadDevices()...)
			if OK(b, s.Close()); replicated {
				daybook(b, 0, "replica", "attach", "--dir", s.Dir, "--nats", cluster.URL(0))
			}
			start := time.Now()
			OK(b, exec.CommandContext(b.Context(), Program(b, "daybook"), "ingest", "--capture", capture, "--dir", s.Dir).Run())
			took[i] += time.Since(start)
			Equal(b, "all are accepted", strings.Contains(daybook(b, 0, "status", "--dir", s.Dir), "1,000,000"), true)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(runs*frames)/took[0].Seconds(), "local-frames/s")
	b.ReportMetric(float64(runs*frames)/took[1].Seconds(), "replicated-frames/s")
	b.ReportMetric(took[0].Seconds()/took[1].Seconds(), "share")
}

// BenchmarkTakeover gives the time from the writer's death, under load, until another
// answers for a frame. The writer is killed, or its machine loses power: then it and the
// server that leads the stream fall silent.
func BenchmarkTakeover(b *testing.B) {
	for _, lost := range []string{"writer", "machine"} {
		b.Run(lost, func(b *testing.B) {
			var total, longest time.Duration
			runs := 0
			for ; b.Loop(); runs++ {
				d := deploy(b, false)
				l := d.startLoad()
				if lost == "machine" {
					d.cutPower()
				} else {
					d.nodes[0].kill()
				}
				start := time.Now()
				writer := d.writer(d.nodes[1:]...)
				Await(b, "a commit", func() bool {
					_, answered := l.submit("http://"+writer.address, sitetest.Frames(d.devices[1], 1))
					return answered
				})
				took := time.Since(start)
				total, longest = total+took, max(longest, took)
				l.stop()
				for i, n := range d.nodes {
					n.kill()
					d.cluster.Kill(i)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(total.Seconds()/float64(runs), "mean-s")
			b.ReportMetric(longest.Seconds(), "longest-s")
		})
	}
}
