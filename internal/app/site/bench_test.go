package site_test

import (
	"bufio"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

var loadStart = sitetest.Date("2026-01-01")

// loadFile writes a capture of some days, each of n frames.
func loadFile(b *testing.B, days, n int) *os.File {
	file := Must(os.Create(filepath.Join(b.TempDir(), "capture.log")))(b)
	b.Cleanup(func() { OK(b, file.Close()) })
	out := bufio.NewWriter(file)
	for day := range days {
		OK(b, sitetest.WriteLoad(out, loadStart+scrolls.Date(day), day, n))
	}
	OK(b, out.Flush())
	return file
}

func ingest(b *testing.B, s *sitetest.Site, file *os.File) {
	Must(file.Seek(0, io.SeekStart))(b)
	Equal(b, "rejected", Must(s.Ingest(b.Context(), file, scrolls.IngestOptions{Capture: true}))(b).Rejected, 0)
}

// measure reports the time of one step, and the most memory that Go held in it.
func measure(b *testing.B, name string, step func()) {
	debug.FreeOSMemory()
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	done, peak := make(chan struct{}), make(chan uint64)
	go func() {
		for most := uint64(0); ; {
			metrics.Read(samples)
			most = max(most, samples[0].Value.Uint64()-samples[1].Value.Uint64())
			select {
			case <-done:
				peak <- most
				return
			case <-time.After(5 * time.Millisecond):
			}
		}
	}()
	defer func() {
		close(done)
		b.ReportMetric(float64(<-peak>>20), name+"-MiB")
	}()
	start := time.Now()
	step()
	b.ReportMetric(time.Since(start).Seconds(), name+"-s")
}

// BenchmarkBusyDay takes a day of 1,000,000 frames through every step.
func BenchmarkBusyDay(b *testing.B) {
	const frames = 1_000_000
	file := loadFile(b, 1, frames)
	for b.Loop() {
		s := sitetest.New(b, "busy", sitetest.LoadDevices()...)
		var bundle string
		measure(b, "ingest", func() { ingest(b, s, file) })
		measure(b, "close", s.CloseAndStamp)
		measure(b, "export", func() { bundle = s.Bundle("b", sitetest.Day(loadStart.String(), "A")) })
		measure(b, "verify", func() {
			Equal(b, "records", Must(verifier.Verify(b.Context(), bundle, verifier.Options{}))(b).Days[0].Disclosed, frames)
		})
		measure(b, "audit", func() {
			Equal(b, "records", Must(projections.AuditDay(b.Context(), s.Ledger, loadStart, projections.AuditOptions{}))(b).Accepted, frames)
		})
		s.Reopen()
		OK(b, s.Close())
		var size int64
		OK(b, filepath.Walk(s.Dir, func(_ string, info fs.FileInfo, err error) error {
			if err == nil {
				size += info.Size()
			}
			return err
		}))
		b.ReportMetric(float64(size)/frames, "disk-B/frame")
	}
}

// BenchmarkAuditByAge opens a ledger and audits its fifth day, of 10,000 frames.
func BenchmarkAuditByAge(b *testing.B) {
	for _, days := range []int{10, 100} {
		b.Run(fmt.Sprint(days, "-days"), func(b *testing.B) {
			s := sitetest.New(b, "old", sitetest.LoadDevices()...)
			ingest(b, s, loadFile(b, days, 10_000))
			s.CloseAndStamp()
			s.Reopen()
			for b.Loop() {
				s.Reopen()
				Equal(b, "records", Must(projections.AuditDay(b.Context(), s.Ledger, loadStart+4, projections.AuditOptions{}))(b).Accepted, 10_000)
			}
		})
	}
}

// BenchmarkListByAge describes a site whose closed days each have a timestamp.
func BenchmarkListByAge(b *testing.B) {
	for _, days := range []int{36, 3650} {
		b.Run(fmt.Sprint(days, "-days"), func(b *testing.B) {
			device := sitetest.Credential(1, 1)
			s := sitetest.New(b, "old", device)
			var capture strings.Builder
			for day := range days {
				capture.WriteString(sitetest.At((loadStart - scrolls.Date(days-day)).Start(), sitetest.Frames(device, uint32(day))))
			}
			s.Capture(capture.String())
			s.CloseAndStamp()
			s.Reopen()
			b.Run("status", func(b *testing.B) {
				for b.Loop() {
					Equal(b, "days", Must(s.Status())(b).NotIndependent, days)
				}
			})
			b.Run("days", func(b *testing.B) {
				for b.Loop() {
					Equal(b, "days", len(Must(s.ClosedDays())(b)), days)
				}
			})
		})
	}
}
