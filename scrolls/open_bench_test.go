package scrolls_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// BenchmarkOpen opens ledgers of 1,000 devices with short and long histories, after a
// clean close, and after a power cut that came 100,000 frames into a session.
func BenchmarkOpen(b *testing.B) {
	for _, h := range []struct{ days, frames int }{{1, 50_000}, {1, 5_000_000}, {36, 1000}, {3650, 1000}} {
		b.Run(fmt.Sprintf("%d-days-of-%d", h.days, h.frames), func(b *testing.B) {
			closed, cut := writeHistory(b, h.days, h.frames)
			b.Run("closed", func(b *testing.B) { openCopies(b, closed) })
			b.Run("cut", func(b *testing.B) { openCopies(b, cut) })
		})
	}
}

// writeHistory closes one day after another, and returns two folders with the result.
func writeHistory(b *testing.B, days, frames int) (closed, cut string) {
	clock, mem, first := &sitetest.Clock{}, vfs.NewCrashableMem(), sitetest.Date("2016-01-01")
	clock.Set(first.Start())
	opts := scrolls.Options{Now: clock.Now, FS: mem}
	l := Must(scrolls.Create("site", "old", opts))(b)
	Must(l.Enrol(sitetest.LoadDevices()...))(b)
	ingest := func(r io.Reader) {
		Equal(b, "rejected", Must(l.Ingest(b.Context(), r, scrolls.IngestOptions{Capture: true}))(b).Rejected, 0)
	}
	for day := range days {
		date := first + scrolls.Date(day)
		clock.Set((date + 1).Start())
		r, w := io.Pipe()
		go func() { w.CloseWithError(sitetest.WriteLoad(w, date, day, frames)) }()
		ingest(fullReader{r})
		Must(l.CloseDays(b.Context(), date, nil))(b)
	}
	OK(b, l.Close())
	closed, cut = b.TempDir(), b.TempDir()
	Must(vfs.Clone(mem, vfs.Default, "site", closed))(b)

	const session = 100_000
	l = Must(scrolls.Open("site", opts))(b)
	clock.Set((first + scrolls.Date(days+1)).Start())
	var capture bytes.Buffer
	for _, c := range sitetest.LoadDevices() {
		for n := range session / 1000 {
			capture.WriteString(sitetest.At((first + scrolls.Date(days)).Start(), sitetest.Frames(c, uint32(days*frames/1000+n))))
		}
	}
	ingest(&capture)
	Must(vfs.Clone(mem.CrashClone(vfs.CrashCloneCfg{}), vfs.Default, "site", cut))(b)
	OK(b, l.Close())
	return closed, cut
}

// A fullReader waits for all that it is asked for, so that commits are as large as a file's.
type fullReader struct{ r io.Reader }

func (f fullReader) Read(p []byte) (int, error) {
	n, err := io.ReadFull(f.r, p)
	if n > 0 {
		return n, nil
	}
	return 0, err
}

// openCopies times the first opening of a folder, since that recovers it.
func openCopies(b *testing.B, dir string) {
	for b.Loop() {
		b.StopTimer()
		fresh := b.TempDir()
		OK(b, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			switch to := fresh + strings.TrimPrefix(path, dir); {
			case err != nil:
				return err
			case entry.IsDir():
				return os.MkdirAll(to, 0o700)
			case filepath.Ext(path) == ".sst": // a table never changes
				return os.Link(path, to)
			default:
				return vfs.Copy(vfs.Default, path, to)
			}
		}))
		b.StartTimer()
		l := Must(scrolls.Open(fresh, scrolls.Options{}))(b)
		b.StopTimer()
		OK(b, l.Close())
		OK(b, os.RemoveAll(fresh))
		b.StartTimer()
	}
}
