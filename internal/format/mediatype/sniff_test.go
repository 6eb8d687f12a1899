package mediatype

import (
	"bytes"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// rawStarts are the first 16 bytes of each raw format. Those that are built on TIFF
// point to a directory that follows.
var rawStarts = map[Type]string{
	TIFF: "II*\x00\x10\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00",
	CR2:  "II*\x00\x10\x00\x00\x00CR\x02\x00\x00\x00\x00\x00",
	ORF:  "IIRO\x08\x00\x00\x00\x00\x00\x10\x00\x00\x00\x00\x00",
	RW2:  "IIU\x00\x10\x00\x00\x00\x88\xe7\x74\xd8\xf8\x25\x1d\x4d",
	CR3:  "\x00\x00\x00\x10ftypcrx \x00\x00\x00\x01",
	CRW:  "II\x1a\x00\x00\x00HEAPCCDR\x02\x00",
	RAF:  "FUJIFILMCCD-RAW ",
	MRW:  "\x00MRM\x00\x00\x00\x08\x00PRD\x00\x00\x00\x00",
	X3F:  "FOVb\x02\x00\x02\x00\x00\x00\x00\x00\x00\x00\x00\x00",
}

// gpsDirectories, at offset 16, are one that points to the GPS directory, and that with a latitude.
const gpsDirectories = "\x01\x00\x25\x88\x04\x00\x01\x00\x00\x00\x22\x00\x00\x00\x00\x00\x00\x00" +
	"\x01\x00\x02\x00\x05\x00\x01\x00\x00\x00\x30\x00\x00\x00" + "\x2d\x00\x00\x00\x01\x00\x00\x00"

func TestRawPhotos(t *testing.T) {
	preview := string(ReadFile(t, "testdata/present-exif.jpg"))
	for kind, start := range rawStarts {
		bare := inspect(t, []byte(start))
		Equal(t, string(kind), bare.Type == kind && bare.Location == Unknown && !kind.IsVideo(), true)
		if kind != CR3 {
			Equal(t, string(kind)+" with a preview", inspect(t, []byte(start+preview)).Location, Present)
			Equal(t, string(kind)+" with XMP", inspect(t, []byte(start+`<x:xmpmeta><a exif:GPSLatitude="45,11.31N"/>`)).Location, Present)
		}
	}
	for _, kind := range []Type{TIFF, CR2, ORF, RW2} {
		Equal(t, string(kind)+" with GPS", inspect(t, []byte(rawStarts[kind]+gpsDirectories)).Location, Present)
	}
	Equal(t, "extensions", TIFF.Extension("A.NEF")+TIFF.Extension("a.exe")+JPEG.Extension("a.nef"), ".nef.tif.jpg")
}

// packet is one of ISO/IEC 13818-1.
var packet = "\x47\x40\x00\x10" + strings.Repeat("\xff", 184)

func TestOtherVideos(t *testing.T) {
	located := string(box("moov", box("udta", box("loci", []byte("x")))))
	for _, c := range []struct {
		data     string
		kind     Type
		location Presence
	}{
		{"RIFF\x10\x00\x00\x00AVI LIST\x04\x00\x00\x00hdrl", AVI, Unknown},
		{strings.Repeat(packet, 8), MTS, Unknown},
		{strings.Repeat("\x00\x00\x00\x00"+packet, 8), MTS, Unknown},
		{string(box("ftyp", []byte("3gp4\x00\x00\x00\x00isom"))), ThreeGP, Absent},
		{string(box("ftyp", []byte("3g2a\x00\x00\x00\x00"))) + located, ThreeG2, Present},
	} {
		got := inspect(t, []byte(c.data))
		Equal(t, string(c.kind), got.Type == c.kind && got.Location == c.location && got.Type.IsVideo(), true)
	}
}

func TestWhatCountsAsMedia(t *testing.T) {
	for start, want := range map[string]bool{
		"GIF89a": true, "\x1a\x45\xdf\xa3": true, "\x00\x00\x00\x10ftypavif\x00\x00\x00\x00": true, "BM\x46\x00\x00\x00\x00\x00\x00\x00": true,
		rawStarts[RAF]: true, strings.Repeat(packet, 3): true,
		"": false, "BMW,fleet,2026": false, `{"Event":`: false, "PK\x03\x04": false, strings.Repeat("G", SniffSize): false, packet: false,
	} {
		Equal(t, start, IsMedia([]byte(start)), want)
	}
}

func FuzzHasCoordinates(f *testing.F) {
	f.Add([]byte("N 45\xb0 11.310&apos; E 5° 43.470'"))
	f.Fuzz(func(t *testing.T, text []byte) {
		HasCoordinates(text)
		Equal(t, "a place after any text", HasCoordinates(append(bytes.Clone(text), " at 45.1885, 5.7245"...)), true)
	})
}
