package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestArchivesKeepModesAndNoClock(t *testing.T) {
	files := []file{{"daybook", 0o755, []byte("program")}, {"docs/a.md", 0o644, []byte("page")}}
	var tarred, zipped bytes.Buffer
	OK(t, writeTar(&tarred, "top", files))
	OK(t, writeZip(&zipped, "top", files))
	fromTar := tar.NewReader(Must(gzip.NewReader(&tarred))(t))
	fromZip := Must(zip.NewReader(bytes.NewReader(zipped.Bytes()), int64(zipped.Len())))(t)
	for i, want := range files {
		want.name = "top/" + want.name
		header, member := Must(fromTar.Next())(t), fromZip.File[i]
		Equal(t, "in the tar", file{header.Name, fs.FileMode(header.Mode), Must(io.ReadAll(fromTar))(t)}, want)
		Equal(t, "in the zip", file{member.Name, member.Mode(), Must(fs.ReadFile(fromZip, want.name))(t)}, want)
		Equal(t, "years", []int{header.ModTime.UTC().Year(), member.Modified.Year()}, []int{2000, 2000})
	}
}

func TestLicencesAreThoseOfLinkedModules(t *testing.T) {
	text := string(Must(targets[0].licences(t.Context(), "../.."))(t).data)
	for _, want := range []string{"= Go: LICENSE =", "= github.com/cockroachdb/pebble/v2@", ": NOTICE =", ": zstd/internal/xxhash/LICENSE.txt =", "Apache License"} {
		Equal(t, want, strings.Contains(text, want), true)
	}
	Equal(t, "a module that only tests use", strings.Contains(text, "chromedp"), false)
}

func TestBadRequestsBuildNothing(t *testing.T) {
	out := t.TempDir()
	for _, version := range []string{"", "1.0.0", "v1.0", "v1.0.0 -X a=b"} {
		Fails(t, release(t.Context(), version, out, targets), "give -version")
	}
	Fails(t, release(t.Context(), "v1.0.0", out, targets), "module's root")
	Write(t, filepath.Join(out, "earlier"), nil)
	Fails(t, release(t.Context(), "v1.0.0", out, targets), "exists")
	_, err := chooseTargets("linux-amd64,plan9")
	Fails(t, err, `no target "plan9"`)
}
