package vtl

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	stdjson "encoding/json"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/gowebpki/jcs"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func written(tb testing.TB, write func(io.Writer) error) []byte {
	var out bytes.Buffer
	OK(tb, write(&out))
	return out.Bytes()
}

func readDay(data []byte) (*Day, error) { return ReadDay(bytes.NewReader(data), int64(len(data))) }

func TestSection9Cases(t *testing.T) {
	vectors := ReadJSON[struct {
		Profile string `json:"commitment_profile_id"`
		Cases   []struct {
			Name, Site, Artifact string `json:",case:ignore"`
			Date                 Date   `json:"date"`
			PrevRoot             Digest `json:"prev_day_root"`
			Root                 Digest `json:"day_root"`
			SHA256               Digest `json:"sha256"`
			Records              []struct {
				Pod     string         `json:"pod_id"`
				Counter uint32         `json:"fc"`
				Time    int64          `json:"ingest_time"`
				Kind    Kind           `json:"kind"`
				Payload jsontext.Value `json:"payload"`
				CBOR    string         `json:"cbor"`
			} `json:"records"`
		} `json:"cases"`
	}](t, Vector("commitment", "cases.json"))
	Equal(t, "profile", vectors.Profile, Profile)
	Equal(t, "cases", len(vectors.Cases), 8)
	for _, c := range vectors.Cases {
		var leaves []Digest
		for _, r := range c.Records {
			h := Header{Device: DeviceID(binary.BigEndian.Uint64(unhex(t, r.Pod))), Kind: r.Kind, Counter: r.Counter}
			record := NewRecord(h, Time(r.Time), Must(new(PayloadEncoder).Append(nil, r.Payload))(t)).Append(nil)
			Equal(t, c.Name, hex.EncodeToString(record), r.CBOR)
			leaves = append(leaves, Sum(record))
		}
		day := NewDay(c.Site, c.Date, c.PrevRoot, leaves)
		Equal(t, c.Name, hex.EncodeToString(written(t, day.WriteCBOR)), c.Artifact)
		Equal(t, c.Name, [2]Digest{day.Root, day.Digest()}, [2]Digest{c.Root, c.SHA256})
	}
}

func TestTrackOneCorpus(t *testing.T) {
	corpus := Interop(t, "trackone", "corpus")
	var e PayloadEncoder
	var leaves []Digest
	for _, name := range []string{"facts/fact-001", "facts/fact-002", "facts/fact-003", "day-record"} {
		encoded := Must(e.Append(nil, ReadFile(t, corpus, name+".json")))(t)
		Equal(t, name, encoded, ReadFile(t, corpus, name+".cbor"))
		leaves = append(leaves, Sum(encoded))
	}
	day := NewDay("an-001", Must(ParseDate("2025-10-07"))(t), Digest{}, leaves[:3])
	Equal(t, "artifact", written(t, day.WriteCBOR), ReadFile(t, corpus, "day-record.cbor"))
	OK(t, day.CheckJSON(bytes.NewReader(ReadFile(t, corpus, "day-record.json"))))
	OK(t, day.Batches[0].CheckJSON(bytes.NewReader(ReadFile(t, corpus, "block-header.json"))))
}

// The reference follows section 4.5 layer by layer.
func TestRootOfEverySmallSize(t *testing.T) {
	var leaves []Digest
	for n := range 130 {
		leaves = append(leaves, Sum([]byte{byte(n)}))
		SortLeaves(leaves)
		layer := slices.Clone(leaves)
		for len(layer) > 1 {
			if len(layer)%2 == 1 {
				layer = append(layer, layer[len(layer)-1])
			}
			var next []Digest
			for pair := range slices.Chunk(layer, 2) {
				next = append(next, Sum(slices.Concat(pair[0][:], pair[1][:])))
			}
			layer = next
		}
		Equal(t, "root", Root(leaves), layer[0])
	}
}

func TestProjections(t *testing.T) {
	day := Must(readDay(ReadFile(t, Vector("telemetry", "day", "2026-03-01.cbor"))))(t)
	day.Site = "é\u2028<\x01>"
	for _, p := range []struct {
		write func(io.Writer) error
		check func(io.Reader) error
	}{{day.WriteJSON, day.CheckJSON}, {day.Batches[0].WriteJSON, day.Batches[0].CheckJSON}} {
		text := written(t, p.write)
		Equal(t, "RFC 8785 form", string(text), string(Must(jcs.Transform(text))(t)))
		var indented bytes.Buffer
		OK(t, stdjson.Indent(&indented, text, "", "\t"))
		OK(t, p.check(&indented))
		for i := range text {
			changed := bytes.Clone(text)
			changed[i] ^= 1
			if p.check(bytes.NewReader(changed)) == nil || p.check(bytes.NewReader(text[:i])) == nil {
				t.Fatalf("a change or a cut at byte %d of %s passes", i, text)
			}
		}
		Fails(t, p.check(strings.NewReader(string(text[:len(text)-1])+`,"more":1}`)), "differs")
		Fails(t, p.check(strings.NewReader(string(text)+"{}")), "more text")
	}
}

func TestReadDayTakesNoMemoryForLeavesThatAreNotThere(t *testing.T) {
	empty := ReadFile(t, Vector("telemetry", "day", "2026-03-03.cbor"))
	for count, want := range map[string]string{"\x9a\x05\xf5\xe1\x00": "cut short", "\x9a\x05\xf5\xe1\x01": "past the limit"} {
		_, err := readDay(bytes.Replace(empty, []byte("leaf_hashes\x80"), []byte("leaf_hashes"+count), 1))
		Fails(t, err, want)
	}
}

func FuzzReadDay(f *testing.F) {
	for _, path := range Must(filepath.Glob(Vector("telemetry", "day", "*.cbor")))(f) {
		f.Add(ReadFile(f, path))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if day, err := readDay(data); err == nil {
			Equal(t, "written again", written(t, day.WriteCBOR), data)
			OK(t, day.CheckJSON(bytes.NewReader(written(t, day.WriteJSON))))
		}
	})
}

// FuzzBundleJSON covers each reader of a bundle's JSON files.
func FuzzBundleJSON(f *testing.F) {
	day := Must(readDay(ReadFile(f, Vector("telemetry", "day", "2026-03-01.cbor"))))(f)
	want := written(f, day.WriteJSON)
	f.Add(want)
	f.Add(ReadFile(f, Vector("commitment", "class-a", "day", "2026-03-01.verify.json")))
	f.Add(ReadFile(f, Vector("commitment", "class-a", "day", "2026-03-01.ots.meta.json")))
	f.Add([]byte(`{"format":"daybook-withheld-v1","selection":{"devices":[1],"from":"2026-03-01T00:00:00Z"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if day.CheckJSON(bytes.NewReader(data)) == nil {
			Equal(t, "a projection that passes", Must(jcs.Transform(data))(t), want)
		}
		if m, err := ParseManifest(data); err == nil && m.Validate() == nil && (m.Date == nil || m.Version != 1) {
			t.Fatalf("%s passes as a manifest", data)
		}
		_, _ = BatchID(bytes.NewReader(data))
		_, _ = ParseSidecar(data)
		_, _ = ParsePolicy(data)
	})
}
