package vtl

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"iter"
)

// A Line is one line of a frame file or of a capture, where a store-and-forward
// gateway has logged TIME, a space or tab, and FRAME.
type Line struct {
	Number  int64  // from 1
	Frame   []byte // without the time and the line ending; nil if over MaxFrameSize
	Digest  Digest // of the frame, whatever its size
	Time    Time   // in a capture
	TimeErr error  // why a capture's line has no time
}

// ParseLine is Parse for a Line.
func (p *FrameParser) ParseLine(line Line) (Frame, *FrameError) {
	if line.Frame == nil {
		return Frame{}, &FrameError{Detail: noFrame + errFrameTooLong.Error()}
	}
	return p.Parse(line.Frame)
}

const (
	// maxLine leaves room for a capture's time beside the longest frame.
	maxLine    = MaxFrameSize + 256
	blockSize  = 256 << 10
	blockLines = 2048     // so that tiny lines cannot make a block costly
	blockSpare = 64 << 10 // the least room worth a read
)

// A Block is whole lines of input. Splitting them apart is left to Lines, so
// that other goroutines can do it.
type Block struct {
	text    []byte
	first   int64 // the number of the first line
	lines   int
	capture bool
	long    *Line // in place of text, a line that was too long to keep
}

// Size returns how many bytes the block holds.
func (b Block) Size() int { return len(b.text) }

// MaxLines returns a bound on how many lines Lines yields, unless NUL bytes part some.
func (b Block) MaxLines() int { return b.lines + 1 }

// Blocks yields lines as soon as r has given their ends, so that a slow pipe is
// not kept waiting. After a read error it yields that, and not the torn line
// before it. Memory stays bounded whatever the length of a line.
func Blocks(r io.Reader, capture bool) iter.Seq2[Block, error] {
	return func(yield func(Block, error) bool) {
		s, r := splitter{capture: capture, line: 1, yield: yield}, ShortenNULs(r)
		var err error
		for err == nil {
			if cap(s.buf)-len(s.buf) < blockSpare {
				s.buf = append(make([]byte, 0, blockSize), s.buf...)
			}
			var n int
			n, err = r.Read(s.buf[len(s.buf):cap(s.buf)])
			if !s.take(n) {
				return
			}
		}
		if errors.Is(err, io.EOF) {
			s.end()
		} else {
			yield(Block{}, fmt.Errorf("line %d: %w", s.line, err))
		}
	}
}

// BlocksOf is Blocks for frames that are at hand. The blocks share their bytes.
func BlocksOf(frames []byte) iter.Seq[Block] {
	return func(yield func(Block) bool) {
		frames := frames
		if bytes.IndexByte(frames, 0) >= 0 {
			frames = bytes.Clone(frames)
			frames = frames[:new(NULShortener).shorten(frames)]
		}
		s := splitter{line: 1, buf: frames[:0], yield: func(b Block, _ error) bool { return yield(b) }}
		if s.take(len(frames)) {
			s.end()
		}
	}
}

// end yields a last line that has no ending.
func (s *splitter) end() {
	if s.long != nil {
		s.endLong()
	} else if len(s.buf) > 0 {
		s.yield(Block{text: s.buf, first: s.line, capture: s.capture}, nil)
	}
}

type splitter struct {
	capture bool
	yield   func(Block, error) bool
	buf     []byte // the line so far, and room for more
	line    int64

	long    *Line // a line that is being hashed instead of kept
	hash    hash.Hash
	returns int // carriage returns not yet hashed, since they may end the line
}

// take handles n more bytes in buf, and reports whether to go on.
func (s *splitter) take(n int) bool {
	searched := len(s.buf)
	s.buf = s.buf[:searched+n]
	if s.long != nil {
		part, rest, ended := bytes.Cut(s.buf, []byte("\n"))
		s.hashLong(part)
		if !ended {
			s.buf = s.buf[:0]
			return true
		}
		s.buf = rest
		if !s.endLong() {
			return false
		}
	}
	for {
		block := Block{first: s.line, capture: s.capture}
		end := 0
		for ; block.lines < blockLines; block.lines++ {
			i := bytes.IndexByte(s.buf[searched:], '\n')
			if i < 0 {
				break
			}
			searched += i + 1
			end = searched
		}
		if block.lines == 0 {
			break
		}
		block.text, s.buf, searched = s.buf[:end:end], s.buf[end:], 0
		s.line += int64(block.lines)
		if !s.yield(block, nil) {
			return false
		}
	}
	if len(s.buf) > maxLine {
		line, cutter := Line{Number: s.line}, lineCutter{capture: s.capture}
		cutter.cut(&line, s.buf)
		s.long, s.hash, s.returns = &line, sha256.New(), 0
		s.hashLong(line.Frame)
		s.buf = s.buf[:0]
	}
	return true
}

func (s *splitter) hashLong(part []byte) {
	kept := bytes.TrimRight(part, "\r")
	if len(kept) > 0 {
		for ; s.returns > 0; s.returns-- {
			s.hash.Write([]byte("\r"))
		}
		s.hash.Write(kept)
	}
	s.returns += len(part) - len(kept)
}

func (s *splitter) endLong() bool {
	line := s.long
	line.Frame, line.Digest = nil, Digest(s.hash.Sum(nil))
	s.long = nil
	s.line++
	return s.yield(Block{long: line}, nil)
}

// Lines yields the block's lines, but for blank ones. Those that NUL bytes part share a number.
func (b Block) Lines() iter.Seq[Line] {
	return func(yield func(Line) bool) {
		if b.long != nil {
			yield(*b.long)
			return
		}
		number, cutter, hasNULs := b.first-1, lineCutter{capture: b.capture}, bytes.IndexByte(b.text, 0) >= 0
		yieldText := func(text []byte) bool {
			isBlank := len(text) <= maxLine && len(bytes.TrimSpace(bytes.TrimPrefix(text, byteOrderMark))) == 0
			return isBlank || yield(cutter.line(number, text))
		}
		more := true
		for text := range bytes.Lines(b.text) {
			number++
			text = bytes.TrimSuffix(text, []byte("\n"))
			if hasNULs && len(text) <= maxLine {
				for part := range SplitAtNULs(text) {
					more = more && yieldText(part)
				}
			} else {
				more = yieldText(text)
			}
			if !more {
				return
			}
		}
	}
}

func (c *lineCutter) line(number int64, text []byte) Line {
	line := Line{Number: number}
	c.cut(&line, text)
	for len(line.Frame) > 0 && line.Frame[len(line.Frame)-1] == '\r' {
		line.Frame = line.Frame[:len(line.Frame)-1]
	}
	line.Digest = Sum(line.Frame)
	if len(text) > maxLine || len(line.Frame) > MaxFrameSize {
		line.Frame = nil
	}
	return line
}

var byteOrderMark = []byte("\ufeff")

// A lineCutter parts each line's time from its frame. A busy gateway logs many
// frames in a second, so it remembers the last time that it read.
type lineCutter struct {
	capture bool
	stamp   []byte // that time as it was written, with the space after it
	time    Time
}

func (c *lineCutter) cut(line *Line, text []byte) {
	// A byte-order mark belongs to a file and not to a frame, and joining files puts
	// one at the start of any line.
	text = bytes.TrimPrefix(text, byteOrderMark)
	switch {
	case !c.capture:
		line.Frame = text
	case c.stamp != nil && bytes.HasPrefix(text, c.stamp):
		line.Time, line.Frame = c.time, text[len(c.stamp):]
	default:
		if line.Time, line.Frame, line.TimeErr = CutTime(text); line.TimeErr == nil {
			c.stamp, c.time = text[:len(text)-len(line.Frame)], line.Time
		}
	}
}

// CutTime parts the time at the start of a capture's line from the frame. A line
// with neither a time nor a frame after its first word is returned whole, so that
// junk has one digest whether or not it is read as a capture.
func CutTime(line []byte) (t Time, frame []byte, err error) {
	const searchLimit = 128
	start := line[:min(len(line), searchLimit)]
	indent := len(start) - len(bytes.TrimLeft(start, " \t"))
	start = start[indent:]
	end := bytes.IndexAny(start, " \t")
	if end < 0 || start[0] == '{' {
		return 0, line, errors.New("the line does not start with a time and a space or tab")
	}
	// A space may also part the date from the time of day.
	if end == len("2006-01-02") && start[4] == '-' && len(start) > end+1 && allDigits(start[end+1:end+2]) {
		if more := bytes.IndexAny(start[end+1:], " \t"); more >= 0 {
			end += 1 + more
		}
	}
	frame = line[indent+end+1:]
	if t, err = ParseTime(start[:end]); err != nil && !bytes.HasPrefix(frame, []byte("{")) {
		frame = line
	}
	return t, frame, err
}
