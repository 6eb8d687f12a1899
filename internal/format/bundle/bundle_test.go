package bundle

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const artifact = "day/2026-03-01.cbor"

type entry struct {
	name string
	mode fs.FileMode
	size int
}

func archive(tb testing.TB, entries ...entry) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, e := range entries {
		header := &zip.FileHeader{Name: e.name, Method: zip.Deflate}
		header.SetMode(e.mode | 0o644)
		Must(Must(w.CreateHeader(header))(tb).Write(make([]byte, e.size)))(tb)
	}
	OK(tb, w.Close())
	return out.Bytes()
}

func openBytes(tb testing.TB, data []byte) (*Bundle, error) {
	path := filepath.Join(tb.TempDir(), "bundle.zip")
	Write(tb, path, data)
	b, err := Open(path)
	if err == nil {
		tb.Cleanup(func() { OK(tb, b.Close()) })
	}
	return b, err
}

func TestUnsafeArchives(t *testing.T) {
	for _, c := range []struct {
		want string
		entry
	}{
		{"leaves the bundle", entry{name: "../x"}},
		{"leaves the bundle", entry{name: "records/../../x"}},
		{"leaves the bundle", entry{name: `records\..\..\x`}},
		{"leaves the bundle", entry{name: "/etc/x"}},
		{"leaves the bundle", entry{name: "C:x"}},
		{"leaves the bundle", entry{name: "__MACOSX/../../x"}},
		{"folders deep", entry{name: strings.Repeat("a/", maxNameDepth) + "x"}},
		{"symbolic link", entry{name: "link", mode: fs.ModeSymlink}},
		{"not a regular file", entry{name: "pipe", mode: fs.ModeNamedPipe}},
		{"twice", entry{name: artifact}},
		{"twice", entry{name: "./" + artifact}},
		{"twice", entry{name: strings.ToUpper(artifact)}},
		{"times its size", entry{name: "zeros", size: 40 << 20}},
	} {
		_, err := openBytes(t, archive(t, entry{name: artifact}, c.entry))
		Fails(t, err, c.want)
		Equal(t, "it is refused as unsafe", errors.Is(err, ErrUnsafe), true)
	}
	_, err := openBytes(t, archive(t, entry{name: "a/" + artifact}, entry{name: "b/" + artifact}))
	Fails(t, err, "2 bundles")
	whole := archive(t, entry{name: artifact})
	_, err = openBytes(t, whole[:len(whole)-1])
	Fails(t, err, "cut short")
	Must(openBytes(t, archive(t, entry{name: artifact, size: 30 << 20})))(t)
}

func TestWrappedBundles(t *testing.T) {
	for _, top := range []string{"", "march/", "Downloads/march (1)/", "day/"} {
		dir := t.TempDir()
		var entries, windows []entry
		for _, name := range []string{top + artifact, top + "records/0.cbor", top + "records/.DS_Store", top + "records/._0.cbor", ".DS_Store", "__MACOSX/" + top + artifact} {
			entries, windows = append(entries, entry{name: name}), append(windows, entry{name: strings.ReplaceAll(name, "/", `\`)})
			Write(t, filepath.Join(dir, name), nil)
		}
		folder := Must(Open(dir))(t)
		for _, b := range []*Bundle{folder, Must(openBytes(t, archive(t, entries...)))(t), Must(openBytes(t, archive(t, windows...)))(t)} {
			Equal(t, "names under "+top, b.Names(), []string{artifact, "records/0.cbor"})
		}
		OK(t, folder.Close())
	}
}

func sequence(data []byte) (sizes []int, err error) {
	err = eachInSequence(bufio.NewReaderSize(bytes.NewReader(data), min(len(data)+16, 2*vtl.MaxRecordSize)), func(record []byte) error {
		sizes = append(sizes, len(record))
		return nil
	})
	return sizes, err
}

func TestRecordSizeLimit(t *testing.T) {
	record := func(size int) []byte {
		n := size - 5
		return append([]byte{0x5a, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}, make([]byte, n)...)
	}
	const limit = vtl.MaxRecordSize
	want := []int{limit - 1, limit, 70_000, limit, limit}
	var data []byte
	for _, size := range want {
		data = append(data, record(size)...)
	}
	Equal(t, "sizes", Must(sequence(data))(t), want)
	for _, size := range []int{limit + 1, 3 * limit} {
		_, err := sequence(append(data, record(size)...))
		Fails(t, err, "record 6: it is larger than the limit")
	}
	_, err := sequence(data[:len(data)-1])
	Fails(t, err, "record 5: it is cut short")
}

func FuzzArchive(f *testing.F) {
	f.Add(archive(f, entry{name: "a/" + artifact, size: 3}, entry{name: "a/records/r.cborseq", size: 5}))
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := openBytes(t, data)
		if err != nil {
			return
		}
		for _, name := range b.Names() {
			if !fs.ValidPath(strings.TrimPrefix(name, "../")) {
				t.Fatalf("the name %q is listed", name)
			}
			_ = b.EachRecord(name, func([]byte) error { return nil })
		}
	})
}
