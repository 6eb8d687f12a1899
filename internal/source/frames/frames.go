// Package frames reads the files that people bring: frames, device lists and
// readings, as gateways, Windows and spreadsheets save them. A file either reads
// like a clean one, or gets an error that names the line and the cause.
package frames

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// Times says whether the lines of a frame file start with a time.
type Times int

// The choices.
const (
	NoTimes Times = iota
	WithTimes
	// AnyTimes also lets a source's log through, for those who only ask about a file.
	AnyTimes
)

// Open returns the frames in r as UTF-8 lines. It looks at the start of r, and
// refuses a file that is plainly of another kind, whose every line would
// otherwise be recorded for good as a rejection. Mere junk is let through.
func Open(r io.Reader, times Times) (io.Reader, error) {
	text, err := textfile.Decode(r)
	if errors.Is(err, textfile.ErrNotText) {
		return nil, source.WrongKind("%w", err)
	} else if err != nil {
		return nil, err
	}
	const sampleSize = 64 << 10
	in := bufio.NewReaderSize(vtl.ShortenNULs(text), sampleSize)
	var sample []byte
	for err == nil && !enough(sample) {
		_, err = in.Peek(len(sample) + 1)
		sample, _ = in.Peek(in.Buffered())
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	text = in
	if format, found := source.Detect(sample); found && !source.HoldsFrames(sample) {
		if times == AnyTimes {
			return text, nil
		}
		return nil, source.WrongKind(`it is a log of %s, not frames; give it to "daybook import"`, relay.Title(format.Name))
	}
	if !bytes.Contains(sample, []byte("\n")) && bytes.Contains(sample, []byte("}\r")) {
		text, sample = &newlineReader{r: in}, bytes.ReplaceAll(sample, []byte("\r"), []byte("\n"))
	}
	var lines [][]byte
	for line := range bytes.Lines(sample) {
		for part := range vtl.SplitAtNULs(line) {
			if part = bytes.TrimSpace(part); len(part) > 0 {
				lines = append(lines, part)
			}
		}
	}
	return text, judgeSample(lines, times, err == nil)
}

// enough reports whether a sample has a whole line with text. A slow pipe is kept
// waiting no longer than that, unless it brings indented JSON, which is never frames.
func enough(sample []byte) bool {
	if _, rest, _ := bytes.Cut(sample, []byte("\n")); bytes.IndexByte(rest, 0) >= 0 { // only a frame tells a damaged log from a file that is no text
		return source.HoldsFrames(sample[:bytes.LastIndexByte(sample, '\n')+1])
	}
	first, _, whole := bytes.Cut(bytes.TrimLeft(sample, " \t\r\n"), []byte("\n"))
	first = bytes.TrimSpace(first)
	return whole && (string(first) != "{" && string(first) != "[" || source.HoldsFrames(sample))
}

// judgeSample is told whether more input may come than it is shown.
func judgeSample(lines [][]byte, times Times, more bool) error {
	if len(lines) == 0 {
		return nil
	}
	first := string(bytes.Join(bytes.Fields(lines[0][:min(len(lines[0]), 40)]), nil))
	switch {
	case first == "[" && len(lines) > 1 || len(first) > 1 && first[:2] == "[{":
		return source.WrongKind("it is a JSON array, but frames come one on each line; convert it, as with: jq -c '.[]'")
	case first == "{" && len(lines) > 1 && lines[1][0] == '"':
		return source.WrongKind("it is indented JSON, but frames come one on each line; convert it, as with: jq -c .")
	}

	bare, timed := slices.ContainsFunc(lines, isFrame), false
	var timeErr error
	for _, line := range lines {
		_, frame, err := vtl.CutTime(line)
		if isFrame(line) || !isFrame(bytes.TrimSpace(frame)) {
			continue
		}
		timed = timed || err == nil
		if timeErr == nil {
			timeErr = err
		}
	}
	capture := timed || timeErr != nil
	switch {
	case times == AnyTimes && (bare || capture), times == NoTimes && bare, times == WithTimes && timed:
		return nil
	case times == WithTimes && timeErr != nil:
		return source.WrongKind("its times cannot be used: %w", timeErr)
	case times == WithTimes && bare:
		return source.WrongKind("its frames have no times before them; ingest it without --capture")
	case capture:
		return source.WrongKind("it is a capture, with a time before each frame; ingest it with --capture")
	}
	if len(lines) == 1 && more && bytes.IndexByte(lines[0], 0) >= 0 {
		return nil // a serial line often starts with noise
	}
	return judgeOther(lines)
}

func isFrame(line []byte) bool {
	return bytes.HasPrefix(line, []byte("{")) && bytes.Contains(line, []byte(`"hdr"`))
}

// judgeOther names a file in which no line is a frame, if it can.
func judgeOther(lines [][]byte) error {
	has := func(text string) bool {
		return slices.ContainsFunc(lines, func(line []byte) bool { return bytes.Contains(line, []byte(text)) })
	}
	isJSON := lines[0][0] == '{'
	switch {
	case has("\x00"):
		return source.WrongKind("it is not text")
	case has("salt8"):
		return source.WrongKind(`it is a list of devices; enrol them with "daybook device import"`)
	case isJSON && has(`"dev_id"`) && !has(`"nonce"`):
		return source.WrongKind(`it holds readings, not frames; seal them with "daybook emit"`)
	case !isJSON && isTable(lines):
		return source.WrongKind(`it is a CSV table, not frames; to seal readings into frames, use "daybook emit"`)
	}
	return nil
}

// isTable reports whether most lines, and two at least, have one number of cells.
func isTable(lines [][]byte) bool {
	for _, comma := range []byte(table.Delimiters) {
		counts := make(map[int]int)
		for _, line := range lines {
			n := bytes.Count(line, []byte{comma})
			if counts[n]++; n > 0 && counts[n] >= 2 && 2*counts[n] > len(lines) {
				return true
			}
		}
	}
	return false
}

// A newlineReader turns CR and CRLF into LF.
type newlineReader struct {
	r       io.Reader
	afterCR bool
}

func (n *newlineReader) Read(p []byte) (int, error) {
	read, err := n.r.Read(p)
	out := p[:0]
	for _, c := range p[:read] {
		switch {
		case c == '\r':
			out = append(out, '\n')
		case c != '\n' || !n.afterCR:
			out = append(out, c)
		}
		n.afterCR = c == '\r'
	}
	return len(out), err
}
