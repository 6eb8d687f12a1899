package cpp

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/mediatype"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func opener(data []byte) Opener {
	return func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
}

// captured returns the pack of a sample file, and the file.
func captured(tb testing.TB, l *ledger, sample string) (*Pack, map[Hash]Opener) {
	data := ReadFile(tb, "../mediatype/testdata", sample)
	asset := AssetOf(Must(mediatype.Inspect(bytes.NewReader(data)))(tb), sample)
	l.add(l.signer.Ingest(l.chain(), l.header(), Capture{Asset: asset}))
	l.anchor(l.entries)
	return l.pack(ScopeEvent, l.entries[len(l.entries)-1]), map[Hash]Opener{asset.AssetHash: opener(data)}
}

func verifyZip(tb testing.TB, data []byte, opts Options) (*Result, error) {
	return VerifyZip(tb.Context(), bytes.NewReader(data), int64(len(data)), opts)
}

func TestZipWithMedia(t *testing.T) {
	l := newLedger(t, "c")
	for sample, refusal := range map[string]string{
		"absent-bare.mov": "", "present-exif.jpg": "holds one: its Exif", "unknown-subtitles.mp4": "may hold one",
	} {
		p, media := captured(t, l, sample)
		var out, again bytes.Buffer
		OK(t, p.WriteZip(&out, Forensic, media))
		judge(t, Must(verifyZip(t, out.Bytes(), l.trust()))(t), Valid)

		err := p.WriteZip(&again, Shareable, media)
		if refusal == "" {
			OK(t, err)
			Equal(t, "bytes", again.Bytes(), out.Bytes())
			continue
		}
		Fails(t, err, refusal)
		Equal(t, "is ErrLocation, with nothing written", errors.Is(err, ErrLocation) && again.Len() == 0, true)
	}

	p, _ := captured(t, l, "absent-bare.png")
	Fails(t, p.WriteZip(io.Discard, Forensic, map[Hash]Opener{{1}: opener(nil)}), "no active capture")
	Fails(t, p.WriteZip(io.Discard, Forensic, map[Hash]Opener{p.Entries[0].Event.body.Asset.AssetHash: opener(nil)}), "has changed")
}

// zipOf takes names and contents in turn. A name that ends in @ is a symbolic link.
func zipOf(tb testing.TB, files ...string) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for ; len(files) > 0; files = files[2:] {
		header := &zip.FileHeader{Name: files[0], Method: zip.Deflate}
		if strings.HasSuffix(files[0], "@") {
			header.SetMode(fs.ModeSymlink)
		}
		Must(io.WriteString(Must(w.CreateHeader(header))(tb), files[1]))(tb)
	}
	OK(tb, w.Close())
	return out.Bytes()
}

func TestZipRules(t *testing.T) {
	opts := vectorOptions(t)
	pack, media := string(vector(t, "one-leaf.json")), string(vector(t, "media.png"))
	name := "media/" + Digest(opts.Media[0]).String() + ".png"
	opts.Media = nil
	verify := func(files ...string) *Result { return Must(verifyZip(t, zipOf(t, files...), opts))(t) }

	judge(t, verify("a/", "", "a/pack.json", pack, "a/"+name, media, "__MACOSX/a/._pack.json", "x"), Valid)
	judge(t, verify("pack.json", pack), Valid, "no file was checked for 1 capture")
	for want, extra := range map[string][]string{
		"not its name":      {name, "x"},
		"no active capture": {"media/" + Digest(photo(1).AssetHash).String(), "1"},
		"does not vouch":    {"notes.txt", ""},
		"twice":             {"PACK.JSON", pack},
		"leaves":            {`..\a`, ""},
		"not a regular":     {"media/a@", "b"},
		"times its size":    {name, string(make([]byte, 40<<20))},
	} {
		judge(t, verify(append([]string{"pack.json", pack}, extra...)...), Invalid, want)
	}
	for _, data := range [][]byte{zipOf(t, "day/a", ""), []byte("PK\x03\x04")} {
		_, err := verifyZip(t, data, opts)
		Equal(t, "is ErrNoPack", errors.Is(err, ErrNoPack), true)
	}
}
