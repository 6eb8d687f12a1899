package textfile

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"plain", "\xef\xbb\xbfa", "\xff\xfea\x00", "\x00a\x00b", "\xff\xfe\x00\x00a\x00\x00\x00", "\x1f\x8b\x08\x00", "é😀"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := Decode(bytes.NewReader(data)); err == nil {
			_, _ = io.CopyN(io.Discard, r, 1<<20) // gzip may be damaged
		}
		const limit = 1000
		whole, err := ReadAll(bytes.NewReader(data), limit)
		trickled, trickleErr := ReadAll(iotest.OneByteReader(bytes.NewReader(data)), limit)
		if (err == nil) != (trickleErr == nil) || !bytes.Equal(whole, trickled) || err == nil && len(whole) > limit {
			t.Errorf("got %q, %v, but a byte at a time %q, %v", whole, err, trickled, trickleErr)
		}
		if !utf8.Valid(data) {
			return
		}
		wide := []byte{0xfe, 0xff}
		for _, unit := range utf16.Encode([]rune(string(data))) {
			wide = append(wide, byte(unit>>8), byte(unit))
		}
		if got, err := ReadAll(bytes.NewReader(wide), int64(len(data))); err != nil || !bytes.Equal(got, data) {
			t.Errorf("from UTF-16: got %q, %v", got, err)
		}
	})
}

func FuzzShownText(f *testing.F) {
	for _, seed := range []string{"a\x1b[2J\u202e", " =1+1", "../..\\x", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if shown := Printable(text); !utf8.ValidString(shown) || strings.ContainsFunc(shown, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Errorf("it prints as %q", shown)
		}
		if cell := strings.TrimSpace(Cell(text)); strings.IndexAny(cell, "=+-@") == 0 {
			t.Errorf("the cell %q is a formula", cell)
		}
		if name := FileName(text); name == "" || name[0] == '.' || strings.ContainsAny(name, "/\\:\x00") || utf8.RuneCountInString(name) > 80 {
			t.Errorf("the file name is %q", name)
		}
	})
}
