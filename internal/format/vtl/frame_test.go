package vtl

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestParseTime(t *testing.T) {
	const noon = 1772366400 // appendix B's record_a, 2026-03-01T12:00:00Z
	for _, text := range []string{
		"2026-03-01T12:00:00Z", "2026-03-01t12:00:00z", "2026-03-01 12:00:00Z", "2026-03-01T12:00:00.999999999Z", "2026-03-01T12:00:00,5Z",
		"2026-03-01T13:00:00+01:00", "2026-03-01T13:00:00+0100", "2026-03-01T13:00:00+01", "2026-03-01T06:30:00-0530", "2026-03-01T12:00Z",
		"1772366400", "1772366400.999",
	} {
		Equal(t, text, Must(ParseTime([]byte(text)))(t), noon)
	}
	Equal(t, "a leap second", Must(ParseTime([]byte("2016-12-31T23:59:60Z")))(t).String(), "2016-12-31T23:59:59Z")
	for text, want := range map[string]string{
		"2026-03-01T12:00:00": "no zone", "2026-03-01 12:00:00.5": "no zone", "2026-03-01 12:00": "no zone", "1772366400000": "milliseconds",
		"": "not a time", "01/03/2026": "not a time", "2026-02-30T12:00:00Z": "not a time", "-5": "not a time", "1e9": "not a time",
	} {
		_, err := ParseTime([]byte(text))
		Fails(t, err, want)
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("2026-03-01T13:00:00.5+01:00")
	f.Add("1772366400.25")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseTime([]byte(text))
		if want, stdErr := time.Parse(time.RFC3339, text); stdErr == nil && len(text) <= 64 && (err != nil || int64(got) != want.Unix()) {
			t.Fatalf("%q gives %v, %v; want %v", text, got, err, want)
		}
		if err == nil && !got.Date().Contains(got) {
			t.Fatalf("%v is not in its own day", got)
		}
	})
}

func TestFrameSpellings(t *testing.T) {
	cipher := Must(NewCipher(Key{1}, Salt{0xff, 0xff, 0xff}))(t)
	frame := string(cipher.Seal(nil, Header{Device: 7, Kind: KindEnv, Counter: 9}, []byte("{}")))
	pad := func(size int) string { return frame + strings.Repeat(" ", size-len(frame)) }
	var p FrameParser
	for _, line := range []string{
		strings.ReplaceAll(frame, "/", `\/`), strings.Replace(frame, `"fc"`, `"\u0066c"`, 1), `{"x":{"hdr":[1]},` + frame[1:], pad(MaxFrameSize),
	} {
		parsed, bad := p.Parse([]byte(line))
		if bad != nil {
			t.Fatalf("%.200s: %v", line, bad)
		}
		Equal(t, "plaintext", string(Must(cipher.Open(nil, parsed))(t)), "{}")
	}
	for line, outOfRange := range map[string]bool{
		pad(MaxFrameSize + 1): false, frame + "x": false, strings.Replace(frame, `"ct":"`, `"ct":"\n`, 1): false, strings.Replace(frame, "==", "", 1): false,
		strings.Replace(frame, `"fc":9`, `"fc":9.0`, 1): true, strings.Replace(frame, `"fc":9`, `"fc":9e0`, 1): true,
		// A wrong shape decides before a wrong value.
		strings.NewReplacer(`"fc":9`, `"fc":-1`, `"tag"`, `"Tag"`).Replace(frame): false,
	} {
		if _, bad := p.Parse([]byte(line)); bad == nil || bad.OutOfRange != outOfRange {
			t.Fatalf("%.200s gives %+v", line, bad)
		}
	}
	Equal(t, "a printed key", fmt.Sprintf("%v %x", Key{1}, struct{ K Key }{}), "(secret key) {(secret key)}")
}

// Section 4.2 asks for dev_id and fc wherever they can be parsed.
func TestAFaultBeforeTheHeaderDoesNotHideIt(t *testing.T) {
	const header = `"hdr":{"dev_id":7,"fc":9,"flags":0,"msg_type":1}`
	var p FrameParser
	for line, want := range map[string]string{
		`{"ct":"!",` + header + `,"nonce":"","tag":5}`:     "ct is not padded",
		`{"ct":null,` + header + `,"nonce":"","tag":""}`:   "ct is not a JSON string",
		`{"nonce":[{}],` + header:                          "nonce is not a JSON string",
		`{"hdr":{"msg_type":"1","dev_id":7,"fc":9}}`:       "msg_type is not a JSON number",
		`{"ct":"",` + header + `,"nonce":"","tag":"AA=="}`: "the nonce has 0 bytes",
	} {
		_, bad := p.Parse([]byte(line))
		Fails(t, bad, want)
		Equal(t, line, []*int64{bad.Device, bad.Counter}, []*int64{new(int64(7)), new(int64(9))})
	}
}

// FuzzFrame holds what the parser accepts to encoding/json's reading of it.
func FuzzFrame(f *testing.F) {
	for line := range bytes.Lines(ReadFile(f, Vector("telemetry", "capture.log"))) {
		_, frame, _ := bytes.Cut(line, []byte(" "))
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		frame, bad := new(FrameParser).Parse(line)
		if bad != nil {
			return
		}
		var members, header map[string]json.RawMessage
		OK(t, json.Unmarshal(line, &members))
		OK(t, json.Unmarshal(members["hdr"], &header))
		var nonce, ciphertext, tag []byte
		var device, kind, counter, flags int64
		OK(t, errors.Join(json.Unmarshal(members["nonce"], &nonce), json.Unmarshal(members["ct"], &ciphertext), json.Unmarshal(members["tag"], &tag),
			json.Unmarshal(header["dev_id"], &device), json.Unmarshal(header["msg_type"], &kind), json.Unmarshal(header["fc"], &counter), json.Unmarshal(header["flags"], &flags)))
		Equal(t, "header", [4]int64{int64(frame.Device), int64(frame.Kind), int64(frame.Counter), 0}, [4]int64{device, kind, counter, flags})
		Equal(t, "bytes", [][]byte{frame.nonce, frame.sealed}, [][]byte{nonce, append(ciphertext, tag...)})
	})
}

type seenLine struct {
	number int64
	digest Digest
	kept   bool
}

func split(tb testing.TB, r io.Reader, capture bool) (lines []seenLine) {
	for block, err := range Blocks(r, capture) {
		OK(tb, err)
		for line := range block.Lines() {
			lines = append(lines, seenLine{line.Number, line.Digest, line.Frame != nil})
		}
	}
	return lines
}

type choppyReader struct {
	r    io.Reader
	rand *rand.Rand
}

func (c choppyReader) Read(p []byte) (int, error) {
	return c.r.Read(p[:1+c.rand.IntN(min(len(p), 1<<c.rand.IntN(18)))])
}

// Section 4.2: the digest is over the line as received, but for its terminators.
func TestLinesDoNotDependOnHowReadsFall(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		var text strings.Builder
		var want []seenLine
		prefix := []string{"", "1772366400\t"}[seed%2]
		for number := int64(1); number <= 30; number++ {
			size := []int{0, 0, 1, 200, MaxFrameSize - 1, MaxFrameSize, MaxFrameSize + 1, maxLine, maxLine + 1, 600_000}[r.IntN(10)]
			if frame := strings.Repeat("{\r", size)[:max(size-1, 0)] + "}"; size > 0 {
				text.WriteString(prefix + frame)
				want = append(want, seenLine{number, Sum([]byte(frame)), size <= MaxFrameSize})
			}
			if ending := []string{"\n", "\r\n", "\r\r\n"}[r.IntN(3)]; number < 30 || seed%4 < 2 {
				text.WriteString(ending)
			}
		}
		Equal(t, "whole", split(t, strings.NewReader(text.String()), prefix != ""), want)
		Equal(t, "in pieces", split(t, choppyReader{strings.NewReader(text.String()), r}, prefix != ""), want)
	}
}

func TestTornLineIsNotYielded(t *testing.T) {
	var got []string
	for block, err := range Blocks(io.MultiReader(strings.NewReader("one\ntw"), iotest.ErrReader(errors.New("disk"))), false) {
		for line := range block.Lines() {
			got = append(got, string(line.Frame))
		}
		if err != nil {
			got = append(got, err.Error())
		}
	}
	Equal(t, "lines", got, []string{"one", "line 2: disk"})
}

// sameTimes holds a lineCutter, which remembers, to CutTime.
func sameTimes(t *testing.T, text []byte) {
	cutter := lineCutter{capture: true}
	for text := range bytes.SplitSeq(text, []byte("\n")) {
		var got, want Line
		cutter.cut(&got, text)
		want.Time, want.Frame, want.TimeErr = CutTime(bytes.TrimPrefix(text, byteOrderMark))
		Equal(t, "line", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func FuzzLines(f *testing.F) {
	f.Add([]byte("\ufeff2026-03-01 12:00:00Z {}\r\n\n  \t\n1 x"), true)
	f.Add([]byte("1 {}\n1 2 {}\n12 {}\n12\nx {}\nx {}\n2026-03-01 12:00Z a\n2026-03-01 12:00Z \n2026-03-01 12:01Z\tb"), true)
	f.Add([]byte("torn"+strings.Repeat("\x00", 20)+`{"hdr":"`+strings.Repeat("x", LeastFrameSize)+"\"}\x00\n"), false)
	f.Fuzz(func(t *testing.T, text []byte, capture bool) {
		sameTimes(t, text)
		Equal(t, "byte by byte", split(t, iotest.OneByteReader(bytes.NewReader(text)), capture), split(t, bytes.NewReader(text), capture))
	})
}
