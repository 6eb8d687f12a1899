package vtl

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func unhex(tb testing.TB, s string) []byte { return Must(hex.DecodeString(s))(tb) }

// The encodings are those of RFC 8949, appendix A.
var rfcExamples = map[string]string{
	"0": "00", "23": "17", "24": "1818", "1000": "1903e8", "1000000": "1a000f4240", "1000000000000": "1b000000e8d4a51000",
	"18446744073709551615": "1bffffffffffffffff", "-1": "20", "-100": "3863", "-1000": "3903e7",
	"0.0": "f90000", "-0.0": "f98000", "1.0": "f93c00", "1.1": "fb3ff199999999999a", "1.5": "f93e00", "65504.0": "f97bff",
	"100000.0": "fa47c35000", "3.4028234663852886e+38": "fa7f7fffff", "1e+300": "fb7e37e43c8800759c",
	"5.960464477539063e-8": "f90001", "0.00006103515625": "f90400", "-4.0": "f9c400", "-4.1": "fbc010666666666666",
	"false": "f4", "true": "f5", "null": "f6", `""`: "60", `"\"\\"`: "62225c", `"ü"`: "62c3bc", `"𐅑"`: "64f0908591",
	"[]": "80", "[1,[2,3],[4,5]]": "8301820203820405", "{}": "a0", `{"a":1,"b":[2,3]}`: "a26161016162820203",
	"[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25]": "98190102030405060708090a0b0c0d0e0f101112131415161718181819",
}

func TestRFCExamples(t *testing.T) {
	var e PayloadEncoder
	for text, encoded := range rfcExamples {
		payload := Must(e.Append(nil, []byte(`{"v":`+text+`}`)))(t)
		Equal(t, text, hex.EncodeToString(payload), "a16176"+encoded)
		Equal(t, "as JSON", string(AppendJSON(nil, unhex(t, encoded))), text)
	}
}

func TestCutItemRefusesOtherSpellings(t *testing.T) {
	for encoded, want := range map[string]string{
		"1817": "shortest", "1900ff": "shortest", "1a0000ffff": "shortest", "1b00000000ffffffff": "shortest", "780161": "shortest",
		"fa3fc00000": "float not in its shortest", "fb3ff8000000000000": "float not in its shortest",
		"f97e00": "NaN", "f97c00": "infinity", "f7": "simple value", "f820": "simple value", "c100": "tag",
		"9fff": "indefinite", "5fff": "indefinite", "1c": "reserved", "61ff": "UTF-8", "a10102": "not text",
		"a2616201616101": "out of order", "a2616101616101": "repeated", "a262616101616201": "out of order",
		"": "EOF", "19": "EOF", "6261": "EOF", "8201": "EOF", "9bffffffffffffffff": "EOF", "5bffffffffffffffff": "EOF",
		strings.Repeat("81", maxItemDepth+1) + "00": "too deep",
	} {
		_, _, err := CutItem(unhex(t, encoded))
		Fails(t, err, want)
	}
}

func TestPayloadLimits(t *testing.T) {
	nested := func(depth int) []byte {
		return []byte(`{"a":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}")
	}
	// The indefinite map keeps these off the path for canonical input.
	nestedCBOR := func(depth int) []byte { return unhex(t, "bf6161"+strings.Repeat("81", depth-2)+"80ff") }
	var e PayloadEncoder
	Equal(t, "both forms", Must(e.Append(nil, nested(32)))(t), Must(e.Append(nil, nestedCBOR(32)))(t))
	Equal(t, "the lowest integer", Must(e.Append(nil, []byte(`{"a":-9223372036854775808}`)))(t), unhex(t, "a161613b7fffffffffffffff"))
	for plaintext, want := range map[string]string{
		string(nested(33)): "too deep", string(nestedCBOR(33)): "nested", "\xa1\x61a" + strings.Repeat("\x81", 31) + "\x80": "nested",
		`{"a":-9223372036854775809}`: "outside the range", `{"a":18446744073709551616}`: "outside the range", `{"a":1e999}`: "too large",
		`{"a":1,"\u0061":2}`: "repeated", `{"a":"\ud800"}`: "not valid JSON", "{\"a\":\"\xff\"}": "not valid JSON", `{} {}`: "more text",
		"\xa1\x61a\xf7": "simple value", "\xa1\x61a\xf0": "simple value", "\xa1\x61a\xc1\x00": "tag", "\xa1\x61a\xfb\x7f\xf8\x00\x00\x00\x00\x00\x00": "NaN",
		"\xa1\x61a\xa1\x01\x02": "not text", "\xa1\x41a\x01": "unfit", "\xa1\xf6\x01": "unfit", "\xbf\x61a\x01\x61a\x02\xff": "duplicate", "\xa0\x00": "extraneous",
	} {
		_, err := e.Append(nil, []byte(plaintext))
		Fails(t, err, want)
	}
}

// someRecord is [1, h'0000000000000065', 300, 1772366400, -5, 250, {"a": 1.5, "bc": "x"}].
const someRecord = "870148000000000000006519012c1a69a42a402418faa26161f93e006262636178"

// sameRecord holds CutRecord to the two steps that it stands for.
func sameRecord(t *testing.T, data []byte) {
	var got, want Record
	item, rest, err := CutRecord(&got, data)
	wantItem, wantRest, wantErr := CutItem(data)
	if wantErr == nil {
		want, wantErr = ParseRecord(wantItem)
	}
	if Equal(t, "error", fmt.Sprint(err), fmt.Sprint(wantErr)); err == nil {
		Equal(t, "record", got, want)
		Equal(t, "bytes", [][]byte{item, rest, got.Append(nil)}, [][]byte{wantItem, wantRest, wantItem})
	}
}

func TestEachEditOfARecordIsCutAsAnItem(t *testing.T) {
	record := unhex(t, someRecord)
	Equal(t, "record", Must(ParseRecord(record))(t), Record{101, 300, 1772366400, []byte{0x24}, KindCustom, record[22:]})
	for i := range record {
		sameRecord(t, record[:i])
		for b := range 256 {
			sameRecord(t, slices.Concat(record[:i], []byte{byte(b)}, record[i+1:]))
			sameRecord(t, slices.Concat(record[:i], []byte{byte(b)}, record[i:]))
		}
	}
}

// FuzzCutItem holds the check to a general library: what it accepts must come
// back unchanged from that library's deterministic encoder.
func FuzzCutItem(f *testing.F) {
	for _, encoded := range rfcExamples {
		f.Add(unhex(f, encoded))
	}
	f.Add(unhex(f, someRecord))
	general := must(cbor.DecOptions{MaxNestedLevels: maxItemDepth, MaxArrayElements: math.MaxInt32}.DecMode())
	f.Fuzz(func(t *testing.T, data []byte) {
		sameRecord(t, data)
		item, _, err := CutItem(data)
		if err != nil {
			return
		}
		var value any
		OK(t, general.Unmarshal(item, &value))
		Equal(t, "encoded again", Must(canonicalCBOR.Marshal(value))(t), item)
		if text := AppendJSON(nil, item); !json.Valid(text) {
			t.Fatalf("%x is shown as %s", item, text)
		}
		if record, err := ParseRecord(item); err == nil {
			Equal(t, "the record again", record.Append(nil), item)
		}
	})
}

// FuzzPayload holds JSON payloads to encoding/json and a general CBOR encoder.
func FuzzPayload(f *testing.F) {
	for text, encoded := range rfcExamples {
		f.Add([]byte(`{"bb":` + text + `, "a":{"z":1,"y":2}}`))
		f.Add(unhex(f, "bf6176"+encoded+"ff"))
	}
	f.Fuzz(func(t *testing.T, plaintext []byte) {
		var e PayloadEncoder
		got, err := e.Append(nil, plaintext)
		if err != nil {
			return
		}
		if n, err := scanItem(got, MaxPayloadDepth); err != nil || n != len(got) || !IsMap(got) {
			t.Fatalf("%x is no canonical map: %v", got, err)
		}
		var value any
		if IsMap(plaintext) {
			OK(t, cbor.Unmarshal(plaintext, &value))
		} else {
			dec := json.NewDecoder(bytes.NewReader(plaintext))
			dec.UseNumber()
			OK(t, dec.Decode(&value))
		}
		Equal(t, "payload", got, Must(canonicalCBOR.Marshal(typeNumbers(t, value)))(t))
	})
}

func typeNumbers(t *testing.T, value any) any {
	switch v := value.(type) {
	case map[string]any:
		for key := range v {
			v[key] = typeNumbers(t, v[key])
		}
	case []any:
		for i := range v {
			v[i] = typeNumbers(t, v[i])
		}
	case json.Number:
		if strings.ContainsAny(string(v), ".eE") {
			return Must(v.Float64())(t)
		}
		if n, err := v.Int64(); err == nil {
			return n
		}
		var n uint64
		OK(t, json.Unmarshal([]byte(v), &n))
		return n
	}
	return value
}
