package bundle

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// folderWith opens a folder that holds a day and one more file, and uses it.
func folderWith(t *testing.T, name string, data []byte, use func(*Bundle) error) error {
	dir := t.TempDir()
	Write(t, filepath.Join(dir, artifact), nil)
	Write(t, filepath.Join(dir, name), data)
	b, err := Open(dir)
	if err != nil {
		return err
	}
	defer func() { OK(t, b.Close()) }()
	return use(b)
}

func TestLimits(t *testing.T) {
	path := func(parts int) string { return strings.Repeat("a/", parts-1) + "x" }
	Limit(t, "a path in an archive", 16, "16", func(n int) error {
		return ErrorOf(openBytes(t, archive(t, entry{name: artifact}, entry{name: path(n)})))
	})
	Limit(t, "folders in a folder", 16, "16", func(n int) error { return folderWith(t, path(n+1), nil, func(*Bundle) error { return nil }) })

	claiming := func(size int) []byte {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		Must(w.CreateRaw(&zip.FileHeader{Name: artifact, UncompressedSize64: uint64(size)}))(t)
		OK(t, w.Close())
		return out.Bytes()
	}
	Limit(t, "what is unpacked", 100*len(claiming(0))+32<<20, "100 times", func(n int) error { return ErrorOf(openBytes(t, claiming(n))) })

	Limit(t, "a record", 1<<20, "1048576", func(n int) error {
		record := append(binary.BigEndian.AppendUint32([]byte{0x5a}, uint32(n-5)), make([]byte, n-5)...)
		return folderWith(t, "r", record, func(b *Bundle) error { return b.EachRecord("r", func([]byte) error { return nil }) })
	})
	Limit(t, "a manifest", 4<<20, "4194304", func(n int) error {
		return folderWith(t, vtl.DayManifest.Path(0), []byte("{}"+strings.Repeat(" ", n-2)), func(b *Bundle) error { return ErrorOf(b.Manifest(0)) })
	})
}

// The listing is filled directly, since so many files would take minutes to write.
func TestFileLimit(t *testing.T) {
	FullSize(t)
	b := &Bundle{files: make(map[string]file)}
	Limit(t, "files", 5_000_000, "5000000 files", func(n int) (err error) {
		for i := len(b.files); i < n && err == nil; i++ {
			err = b.add(strconv.Itoa(i), file{})
		}
		return err
	})
}
