//go:build linux && !race

package main

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A workshop writes the files of one shape, and holds each to the scale's size.
type workshop struct {
	testing.TB
	scale
	dir string
}

func newWorkshop(tb testing.TB, at scale) *workshop { return &workshop{tb, at, tb.TempDir()} }

// file returns the path that it wrote to.
func (w *workshop) file(name string, data []byte) string {
	if len(data) > w.size {
		w.Fatalf("%s has %d bytes, and may have %d", name, len(data), w.size)
	}
	path := filepath.Join(w.dir, name)
	Write(w, path, data)
	return path
}

// repeated returns as many copies of a text as fit in size bytes.
func repeated(text string, size int) string { return strings.Repeat(text, size/len(text)) }

// list returns a JSON array of copies of an item, of about size bytes.
func list(item string, size int) string { return "[" + repeated(item+",", size-len(item)) + item + "]" }

type entry struct {
	name string
	data []byte
}

func (w *workshop) folder(entries ...entry) []string {
	size := 0
	for _, e := range entries {
		w.file(e.name, e.data)
		size += len(e.data)
	}
	if size > w.size {
		w.Fatalf("the folder has %d bytes, and may have %d", size, w.size)
	}
	return []string{w.dir}
}

// zip pads an archive to the full size, which lets it unpack to the most.
func (w *workshop) zip(entries ...entry) []string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, e := range entries {
		Must(Must(archive.Create(e.name))(w).Write(e.data))(w)
	}
	OK(w, archive.Close())
	const mark = "PK\x03\x04"
	return []string{w.file("hostile.zip", slices.Concat([]byte(mark), make([]byte, max(0, w.size-out.Len()-len(mark))), out.Bytes()))}
}

// gzip pads a compressed text to the full size, with empty members.
func (w *workshop) gzip(name, text string) string {
	pack := func(text string) []byte {
		var out bytes.Buffer
		z := gzip.NewWriter(&out)
		Must(z.Write([]byte(text)))(w)
		OK(w, z.Close())
		return out.Bytes()
	}
	packed := pack(text)
	return w.file(name, append(packed, repeated(string(pack("")), max(0, w.size-len(packed)))...))
}
