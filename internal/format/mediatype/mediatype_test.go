package mediatype

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var (
	presences = map[string]Presence{"absent": Absent, "present": Present, "unknown": Unknown}
	types     = map[string]Type{".jpg": JPEG, ".png": PNG, ".heic": HEIC, ".webp": WebP, ".mp4": MP4, ".mov": MOV}
)

// samples returns the files that testdata/make.sh made with other programs.
func samples(tb testing.TB, pattern string) []string {
	tb.Helper()
	paths := Must(filepath.Glob(filepath.Join("testdata", pattern)))(tb)
	if len(paths) == 0 {
		tb.Fatal("no samples")
	}
	return paths
}

func inspect(tb testing.TB, data []byte) Info {
	tb.Helper()
	return Must(Inspect(bytes.NewReader(data)))(tb)
}

func TestSamples(t *testing.T) {
	for _, path := range samples(t, "*-*") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data := ReadFile(t, path)
			answer, _, _ := strings.Cut(filepath.Base(path), "-")
			got := inspect(t, data)
			Equal(t, "info", got, Info{sha256.Sum256(data), int64(len(data)), types[filepath.Ext(path)], presences[answer], got.Why})
			Equal(t, "has a reason", got.Why != "", answer != "absent")
			Equal(t, "extension", got.Type.Extension(""), filepath.Ext(path))
			Equal(t, "a byte at a time", Must(Inspect(iotest.OneByteReader(bytes.NewReader(data))))(t), got)
		})
	}
}

// A cut may leave a sound file that ends before the location, but only at the end
// of a box at the top, or of an image.
func TestACutInsideAPartIsNeverAbsent(t *testing.T) {
	for _, path := range samples(t, "present-*") {
		data := ReadFile(t, path)
		absent := 0
		for size := 16; size < len(data); size += 3 {
			if info, err := Inspect(bytes.NewReader(data[:size])); err == nil && info.Location == Absent {
				absent++
			}
		}
		if absent > 3 {
			t.Errorf("%s: %d cuts have no location", path, absent)
		}
	}
}

func box(name string, parts ...[]byte) []byte {
	body := slices.Concat(parts...)
	return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(8+len(body))), []byte(name), body)
}

var ftyp = box("ftyp", []byte("isom\x00\x00\x00\x00isom"))

func jpegWith(marker byte, data string) []byte {
	return slices.Concat([]byte{0xff, 0xd8, 0xff, marker}, binary.BigEndian.AppendUint16(nil, uint16(len(data)+2)), []byte(data), []byte{0xff, 0xd9})
}

func pngWith(name, data string) []byte {
	out := []byte(pngSignature)
	for _, chunk := range []string{name + data, "IEND"} {
		out = append(binary.BigEndian.AppendUint32(out, uint32(len(chunk)-4)), chunk...)
		out = binary.BigEndian.AppendUint32(out, crc32.ChecksumIEEE([]byte(chunk)))
	}
	return out
}

func TestUnusualParts(t *testing.T) {
	const (
		directory = "MM\x00*\x00\x00\x00\x08\x00\x01" // with one entry
		gps       = directory + "\x88\x25\x00\x04\x00\x00\x00\x01\x00\x00\x00\x1a\x00\x00\x00\x00" +
			"\x00\x01\x00\x02\x00\x05\x00\x00\x00\x01\x00\x00\x00\x28" // the latitude follows
	)
	nested := box("udta")
	for range maxBoxDepth + 1 {
		nested = box("udta", nested)
	}
	// An Exif item of 1 byte at offset 4, which was passed long before.
	behind := box("meta", make([]byte, 4),
		box("iinf", []byte("\x00\x00\x00\x00\x00\x01"), box("infe", []byte("\x02\x00\x00\x00\x00\x01\x00\x00Exif\x00"))),
		box("iloc", []byte("\x00\x00\x00\x00\x44\x00\x00\x01\x00\x01\x00\x00\x00\x01\x00\x00\x00\x04\x00\x00\x00\x01")))

	for name, c := range map[string]struct {
		data []byte
		want Presence
		why  string
	}{
		"latitude":          {jpegWith(0xe1, exifPrefix+gps+"\x00\x00\x00\x30\x00\x00\x00\x01"), Present, "GPS"},
		"blanked latitude":  {jpegWith(0xe1, exifPrefix+gps+"\x00\x00\x00\x00\x00\x00\x00\x01"), Absent, ""},
		"latitude cut off":  {jpegWith(0xe1, exifPrefix+gps), Unknown, "damaged"},
		"maker's note":      {jpegWith(0xe1, exifPrefix+directory+"\x92\x7c\x00\x07\x00\x00\x00\x04abcd"), Unknown, "maker's note"},
		"directory loop":    {jpegWith(0xe1, exifPrefix+directory+"\x87\x69\x00\x04\x00\x00\x00\x01\x00\x00\x00\x08"), Unknown, "damaged"},
		"unknown segment":   {jpegWith(0xeb, "JP"), Unknown, "APP11"},
		"empty property":    {jpegWith(0xe1, xmpPrefix+`<a p:City=""><p:Location></p:Location><p:State/></a>`), Absent, ""},
		"drone's property":  {jpegWith(0xe1, xmpPrefix+`<a drone-dji:GpsLatitude="+48.8"/>`), Present, "property"},
		"embedded image":    {jpegWith(0xe1, xmpPrefix+`<a g:Data="/9j/4AAQ"/>`), Unknown, "embeds"},
		"raw profile":       {pngWith("tEXt", "Raw profile type exif\x00\nexif\n 48\n"+hex.EncodeToString([]byte(gps+"\x00\x00\x00\x30\x00\x00\x00\x01"))), Present, "GPS"},
		"keyword":           {pngWith("tEXt", "exif:GPSLatitude\x0048/1"), Present, "property"},
		"unknown chunk":     {pngWith("caBX", "x"), Unknown, "caBX"},
		"bad compression":   {pngWith("zTXt", "Comment\x00\x00junk"), Unknown, "damaged"},
		"large block":       {pngWith("eXIf", strings.Repeat("x", maxBlock+1)), Unknown, "more metadata"},
		"renamed box":       {slices.Concat(ftyp, box("free", box("\xa9xyz", []byte("+48.8583+002.2945/")))), Present, "coordinates"},
		"unknown box":       {slices.Concat(ftyp, box("moov", box("udta", box("GPMF", []byte("x"))))), Unknown, "GPMF"},
		"deep boxes":        {slices.Concat(ftyp, nested), Unknown, "damaged"},
		"box beyond parent": {slices.Concat(ftyp, box("moov", []byte("\x00\x00\x01\x00mvhd"))), Unknown, "damaged"},
		"data to the end":   {slices.Concat(ftyp, []byte("\x00\x00\x00\x00mdat....")), Absent, ""},
		"item behind":       {slices.Concat(ftyp, behind, box("mdat")), Unknown, "out of reach"},
	} {
		if got := inspect(t, c.data); got.Location != c.want || !strings.Contains(got.Why, c.why) || got.SHA256 != sha256.Sum256(c.data) {
			t.Errorf("%s: got %v (%s), want %v (%s)", name, got.Location, got.Why, c.want, c.why)
		}
	}
}

func TestOtherTypes(t *testing.T) {
	for _, data := range [][]byte{
		nil, []byte("GIF89a"), []byte("RIFF\x00\x00\x00\x00WAVE"), []byte("The free text"),
		box("ftyp", []byte("avif\x00\x00\x00\x00mif1")), box("ftyp", []byte("M4A \x00\x00\x00\x00isom")),
	} {
		if _, err := Inspect(bytes.NewReader(data)); !errors.Is(err, ErrUnsupported) {
			t.Errorf("%q: got %v", data, err)
		}
	}
}

func TestReadErrorIsNotDamage(t *testing.T) {
	data := ReadFile(t, "testdata/absent-bare.mp4")
	for _, size := range []int{0, 40, 600, len(data)} {
		_, err := Inspect(io.MultiReader(bytes.NewReader(data[:size]), iotest.ErrReader(errors.New("bad sector"))))
		Fails(t, err, "bad sector")
	}
}

func TestHasCoordinates(t *testing.T) {
	for text, want := range map[string]bool{
		"+48.8583+002.2945/": true, "geo:48.8,2.2": true, "-33.8568, 151.2153": true, `48°51'29.9"N 2°17'40.2"E`: true, "$GPGGA,1": true,
		"IMG_48.8583,2.2945.png": true, "48.8583_-2.2945.jpg": true, "48.8583N 2.2945E": true, "S33.85_E151.21.jpg": true,
		"map?lat=48.85&lon=2.29": true, "Lat_-33.8568_Long_151.2153.jpg": true,
		"PXL_20260127_103000123.jpg": false, "Screenshot 2026-01-27 at 10.30.00.png": false,
		"2026-01-27T10:30:00.000+01:00": false, "1.5.34": false, "iOS 17.3, 21D50": false, "20°C": false,

		"geo:lat=45.1885 geo:lon=5.7245": true, `{"lng": 5.72, "alt": 212, "lat": 45.18}`: true, "Lat 45.1885° Long 5.7245°": true,
		"N 45° 11.310' E 5° 43.470'": true, `45 deg 11' 18.60" N, 5 deg 43' 28.20" E`: true, "45.1885 5.7245": true,
		"45,1885; 5,7245": true, "−33.8568\t−70.6483": true, "151.2153 -33.8568": true, "45.18° 5.72°": true, "q=45.1885%2C5.7245": true,
		"45\xb011'18\"N 5\xb043'28\"E": true, "45&#176;11&apos;18&quot; 5&#176;43&apos;28&quot;": true, "45º 11′ N / 5º 43′ O": true,
		"45 11 18.6 N 5 43 28.2 E": true, "45:11:18N 5:43:28E": true, "4511.310N 00543.470E": true, "45d11'18\" 5d43'28\"": true,
		"45.19 North, 5.72 East": true, "#map=15/45.1885/5.7245": true, "31T 714023 5007510": true, "31T GL 14023 07510": true, "at 8FQ75PQF+CR": true,
		"0.4361 0.2225": false, "1.0479 0.0229 -0.0502": false, "21.50°C, 22.75°C": false, "flat: 1.5 m, long: 2.5 m": false, "01-27 N 10-30 Office": false, "lat 45.18": false,
		"f/2.8 1/250 ISO 100": false, "1734685200.1234 1734685201.5678": false, "NIKON D850 24.0-70.0 mm": false,
	} {
		Equal(t, text, HasCoordinates([]byte(text)), want)
	}
}

type zeroReader struct{}

func (zeroReader) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

// video returns an MP4 whose location comes after size bytes of pictures.
func video(size int64) io.Reader {
	start := binary.BigEndian.AppendUint64(slices.Concat(ftyp, []byte("\x00\x00\x00\x01mdat")), uint64(16+size))
	end := box("moov", box("udta", box("\xa9xyz", []byte("+48.8583+002.2945/"))))
	return io.MultiReader(bytes.NewReader(start), io.LimitReader(zeroReader{}, size), bytes.NewReader(end))
}

func TestMemoryIsConstant(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	Equal(t, "location", Must(Inspect(video(64<<20)))(t).Location, Present)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
		t.Errorf("reading 64 MiB allocated %d bytes", used)
	}
}

func BenchmarkInspect(b *testing.B) {
	for _, size := range []int64{2 << 20, 2 << 30} {
		b.Run(fmt.Sprintf("%dMiB", size>>20), func(b *testing.B) {
			b.SetBytes(size)
			b.ReportAllocs()
			for b.Loop() {
				Equal(b, "location", Must(Inspect(video(size)))(b).Location, Present)
			}
		})
	}
}

func FuzzInspect(f *testing.F) {
	for _, path := range samples(f, "*-*") {
		f.Add(ReadFile(f, path))
	}
	for _, start := range rawStarts {
		f.Add([]byte(start + gpsDirectories))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		info, err := Inspect(bytes.NewReader(data))
		if !errors.Is(err, ErrUnsupported) && (err != nil || info.SHA256 != sha256.Sum256(data) || info.Size != int64(len(data))) {
			t.Fatalf("got %+v, %v", info, err)
		}
	})
}
