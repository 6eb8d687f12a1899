package bundle

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/iotest"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestUnsafeHeaders(t *testing.T) {
	for _, c := range []struct {
		want   string
		header zip.FileHeader
	}{
		{"malformed", zip.FileHeader{Name: "a\x00"}},
		{"malformed", zip.FileHeader{Name: "a\xff"}},
		{"reach past its end", zip.FileHeader{Name: "a", CompressedSize64: 1 << 20}},
		{"encrypted", zip.FileHeader{Name: "a", Flags: 1}},
		{"not a regular file", zip.FileHeader{Name: "a", ExternalAttrs: 0x10, UncompressedSize64: 1}}, // a folder with content
	} {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		Must(w.Create(artifact))(t)
		Must(w.CreateRaw(&c.header))(t)
		OK(t, w.Close())
		_, err := openBytes(t, out.Bytes())
		Fails(t, err, c.want)
		Equal(t, "it is refused as unsafe", errors.Is(err, ErrUnsafe), true)
	}
}

func TestWhatAnArchiveLists(t *testing.T) {
	for _, c := range []struct {
		entries []entry
		want    []string
	}{
		{[]entry{{name: "day/", mode: fs.ModeDir}, {name: `records\`}, {name: artifact}}, []string{artifact}},
		{[]entry{{name: "a/" + artifact}, {name: "records/0.cbor"}}, []string{"../records/0.cbor", artifact}},
		{[]entry{{name: artifact}, {name: "old/" + artifact}}, []string{artifact, "old/" + artifact}},
	} {
		Equal(t, "names", Must(openBytes(t, archive(t, c.entries...)))(t).Names(), c.want)
	}
	Equal(t, "no day", errors.Is(ErrorOf(openBytes(t, archive(t, entry{name: "a/x"}, entry{name: "b/x"}))), ErrNotBundle), true)
}

func TestWhereABundleIsFoundInAFolder(t *testing.T) {
	open := func(names ...string) error {
		dir := t.TempDir()
		for _, name := range names {
			Write(t, filepath.Join(dir, name), nil)
		}
		b, err := Open(dir)
		if err != nil {
			return err
		}
		return b.Close()
	}
	OK(t, open("readme", "march/"+artifact))
	OK(t, open(artifact, "day/day/x", "records/0.cbor"))
	Fails(t, open("day/notes"), "it has no day/YYYY-MM-DD.verify.json")
	Equal(t, "nothing there", errors.Is(ErrorOf(Open(filepath.Join(t.TempDir(), "absent"))), fs.ErrNotExist), true)

	for link, want := range map[string]error{"day": ErrUnsafe, "march": ErrNotBundle} {
		dir := t.TempDir()
		OK(t, os.Symlink(t.TempDir(), filepath.Join(dir, link)))
		Equal(t, "a lone link named "+link, errors.Is(ErrorOf(Open(dir)), want), true)
	}
}

func TestLitterIsKeptIfItCouldBeARecord(t *testing.T) {
	for data, want := range map[string]bool{"\xa0": true, "\x00": false, "\xa1": false} {
		OK(t, folderWith(t, "._0", []byte(data), func(b *Bundle) error {
			Equal(t, fmt.Sprintf("%x is listed", data), slices.Contains(b.Names(), "._0"), want)
			return nil
		}))
	}
}

func TestAReadThatFailsIsNoEndOfFile(t *testing.T) {
	stop := errors.New("stop")
	Fails(t, eachInSequence(bufio.NewReader(iotest.ErrReader(stop)), nil), "stop")
	Fails(t, folderWith(t, "r", nil, func(b *Bundle) error {
		b.OnRead = func(int) error { return stop }
		return ErrorOf(b.ReadFile("r", 1))
	}), "stop")

	var out bytes.Buffer
	w := zip.NewWriter(&out)
	Must(w.CreateRaw(&zip.FileHeader{Name: artifact, Method: 99}))(t)
	Must(w.CreateRaw(&zip.FileHeader{Name: ".DS_Store", Method: 99}))(t)
	OK(t, w.Close())
	Fails(t, ErrorOf(Must(openBytes(t, out.Bytes()))(t).ReadFile(artifact, 1)), "unsupported compression")
}

func TestAPathIsJudgedWhateverGoMakesOfIt(t *testing.T) {
	t.Setenv("GODEBUG", "zipinsecurepath=0")
	Must(openBytes(t, archive(t, entry{name: `day\2026-03-01.cbor`})))(t)
	Fails(t, ErrorOf(openBytes(t, archive(t, entry{name: artifact}, entry{name: "../x"}))), "leaves the bundle")
}
