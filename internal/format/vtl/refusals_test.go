package vtl

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestADayArtifactHasOneEncoding(t *testing.T) {
	artifact := ReadFile(t, Vector("telemetry", "day", "2026-03-01.cbor"))
	for i := range artifact {
		Fails(t, ErrorOf(readDay(artifact[:i])), "cut short")
		for bit := range 8 {
			changed := bytes.Clone(artifact)
			changed[i] ^= 1 << bit
			if day, err := readDay(changed); err == nil && !bytes.Equal(written(t, day.WriteCBOR), changed) {
				t.Fatalf("bit %d of byte %d is ignored", bit, i)
			}
		}
	}
	for _, c := range []struct{ old, with, want string }{
		{"count\x03", "count\x18\x03", "not canonical"},
		{"an-001", "an-00\xff", "not UTF-8"},
	} {
		Fails(t, ErrorOf(readDay(bytes.Replace(artifact, []byte(c.old), []byte(c.with), 1))), c.want)
	}
	Fails(t, ErrorOf(readDay(append(artifact, 0))), "more bytes follow")

	// An archive reports a wrong checksum in place of the end.
	for _, n := range []int{0, len(artifact)} {
		broken := io.MultiReader(bytes.NewReader(artifact[:n]), iotest.ErrReader(errors.New("bad checksum")))
		Fails(t, ErrorOf(ReadDay(broken, int64(len(artifact)))), "bad checksum")
	}
}

func TestWhatIsNoProjection(t *testing.T) {
	for text, want := range map[string]string{"": "it is empty", "[]": "differs", `{"date": 1`: "differs", `{"dat`: "cut short", `{"date": "`: "cut short", `{"version": -`: "cut short"} {
		Fails(t, new(Day).CheckJSON(strings.NewReader(text)), want)
	}
	Equal(t, "batch_id", Must(BatchID(strings.NewReader(`{"day": "d", "batch_id": "b"}`)))(t), "b")
	for _, text := range []string{`{}`, `["batch_id", "b"]`, `{"batch_id": 1}`} {
		Fails(t, ErrorOf(BatchID(strings.NewReader(text))), "with a batch_id")
	}
}

func TestManifestRules(t *testing.T) {
	const ref = `"own": {"path": "x", "sha256": "1111111111111111111111111111111111111111111111111111111111111111"},`
	example := string(ReadFile(t, Vector("commitment", "class-a", "day", "2026-03-01.verify.json")))
	judge := func(after, added string) error {
		m, err := ParseManifest([]byte(strings.Replace(example, after, after+added, 1)))
		if err != nil {
			return err
		}
		return m.Validate()
	}
	OK(t, judge("{", `"facts_dir": "records", "verifier": {"checks_executed": ["x-own", "x-own"]},`))
	OK(t, judge(`"artifacts": {`, ref))
	for _, c := range []struct{ after, added, want string }{
		{"{", `"facts_dir": "facts",`, "different folders"},
		{"{", `"frame_count": "3",`, `"/frame_count" has the wrong JSON type`},
		{"{", `"verifier": {"verification": {"disclosure_class": "A", "commitment_profile_id": "other"}},`, "disagree"},
		{"{", `"verifier": {"checks_executed": ["own"]},`, "nor an x- extension"},
		{`"artifacts": {`, strings.Replace(ref, `"x"`, `""`, 1), "lacks its path"},
		{`"artifacts": {`, `"own": {"path": "x"},`, "lacks its path or sha256"},
		{`"artifacts": {`, `"own": {"sha256": "11"},`, `at "/artifacts/own/sha256": `},
	} {
		Fails(t, judge(c.after, c.added), c.want)
	}
	example = strings.Replace(example, `"pending"`, `"fine"`, 1)
	Fails(t, judge("{", `"verifier": {},`), "unknown status")

	Fails(t, ErrorOf(ParseClass("D")), "not a disclosure class")
	Fails(t, ErrorOf(ParseSidecar([]byte(`{"artifact": 1}`))), "wrong JSON type")
}

func TestOnlyItsUsualNameDatesAFile(t *testing.T) {
	for name, want := range map[string]bool{
		"day/2026-03-01.cbor": true, "old/2026-03-01.cbor": false, "day/2026-03-01.json": false, "day/2026-02-30.cbor": false,
	} {
		_, ok := DayCBOR.DateOf(name)
		Equal(t, name, ok, want)
	}
}

func TestASelectionMatchesTheWholeOfADevicesID(t *testing.T) {
	chosen := Selection{Devices: []DeviceID{7}}.Matcher()
	Equal(t, "chosen", []bool{chosen(Record{Pod: 7}), chosen(Record{Pod: 1<<16 + 7})}, []bool{true, false})
}
