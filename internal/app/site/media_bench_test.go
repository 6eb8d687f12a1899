package site_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

func BenchmarkMediaChain(b *testing.B) {
	for _, n := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				s, ctx := studio{Site: sitetest.New(b, "bench"), tb: b}, b.Context()
				path := filepath.Join(b.TempDir(), "chain.json")
				var last scrolls.EventID
				measure(b, "add", func() { last = s.add(scrolls.MediaOptions{}, make([]string, n)...)[n-1].ID })
				measure(b, "anchor", func() { Must(s.Anchor(ctx, embeddedOnly))(b) })
				measure(b, "open", s.Reopen)
				measure(b, "audit", func() {
					Must(projections.AuditDay(ctx, s.Ledger, sitetest.Date("2026-05-31"), projections.AuditOptions{}))(b)
				})
				measure(b, "event", func() { Must(eventPack(ctx, s.Site.Site, last, projections.Forensic))(b) })
				measure(b, "export", func() {
					file := Must(os.Create(path))(b)
					Must(s.ExportPack(ctx, file, site.PackOptions{Chain: "main", Level: projections.Forensic, Channels: &embeddedOnly}, byOperator))(b)
					OK(b, file.Close())
				})
				measure(b, "verify", func() {
					Equal(b, "overall", Must(verifier.Verify(ctx, path, verifier.Options{}))(b).Overall, verifier.Success)
				})
				measure(b, "check", s.check)
			}
		})
	}
}

func BenchmarkMediaVideo(b *testing.B) {
	for _, mebibytes := range []int64{2, 2048} {
		b.Run(fmt.Sprint(mebibytes, "MiB"), func(b *testing.B) {
			// The last box runs to the end of the file, most of which is a hole.
			path := filepath.Join(b.TempDir(), "video.mp4")
			Write(b, path, []byte("\x00\x00\x00\x10ftypisom\x00\x00\x00\x00\x00\x00\x00\x00mdat"))
			OK(b, os.Truncate(path, mebibytes<<20))
			s := sitetest.New(b, "bench")
			for b.Loop() {
				measure(b, "add", func() {
					files, _, err := site.InspectFiles(b.Context(), []string{path})
					OK(b, err)
					Must(s.AddMedia(b.Context(), files, scrolls.MediaOptions{}))(b)
				})
			}
		})
	}
}
