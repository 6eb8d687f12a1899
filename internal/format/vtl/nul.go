package vtl

import (
	"bytes"
	"io"
	"iter"
	"sync/atomic"
)

// A power cut, or a log that was truncated under its writer, leaves a run of NUL bytes, and
// the next line follows it with no line ending between them.

// A NULShortener cuts each run of NUL bytes short, so that none makes its line too long.
type NULShortener struct {
	r    io.Reader
	run  int // of NUL bytes, at the end of what was read
	runs atomic.Uint64
}

// ShortenNULs returns a NULShortener that reads from r.
func ShortenNULs(r io.Reader) *NULShortener { return &NULShortener{r: r} }

// Runs returns how many runs of NUL bytes it has met.
func (s *NULShortener) Runs() uint64 { return s.runs.Load() }

func (s *NULShortener) Read(p []byte) (n int, err error) {
	for read := 1; n == 0 && read > 0 && err == nil; {
		read, err = s.r.Read(p)
		n = s.shorten(p[:read])
	}
	return n, err
}

func (s *NULShortener) shorten(p []byte) int {
	const longestRun = 16
	if len(p) > 0 && bytes.IndexByte(p, 0) < 0 {
		s.run = 0
		return len(p)
	}
	kept := p[:0]
	for _, c := range p {
		s.run++
		if c != 0 {
			s.run = 0
		} else if s.run == 1 {
			s.runs.Add(1)
		}
		if s.run <= longestRun {
			kept = append(kept, c)
		}
	}
	return len(kept)
}

// LeastFrameSize is less than that of any frame, with its nonce and tag.
const LeastFrameSize = 100

// SplitAtNULs yields each part of a line that NUL bytes set off and that may be a frame, and
// whatever else lies between those. A line with no such part is yielded whole.
func SplitAtNULs(line []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		yieldJunk := func(junk []byte) bool {
			junk = bytes.Trim(junk, "\x00")
			return len(junk) == 0 || yield(junk)
		}
		start, done := 0, 0
		for part := range bytes.SplitSeq(line, []byte{0}) {
			if len(part) >= LeastFrameSize && bytes.HasSuffix(bytes.TrimSpace(part), []byte("}")) && bytes.Contains(part, []byte(`"hdr"`)) {
				if !yieldJunk(line[done:start]) || !yield(part) {
					return
				}
				done = start + len(part)
			}
			start += len(part) + 1
		}
		if done == 0 {
			yield(line)
		} else {
			yieldJunk(line[done:])
		}
	}
}
