package influx

import (
	"bytes"
	"slices"
)

// The library's decoder is given one point at a time. Left to find their ends itself, it
// would take a string that is never closed to hold every point after it.

const byteOrderMark = "\ufeff"

// A splitter turns the stretches that cut finds into pieces.
type splitter struct {
	line int64 // of the next stretch
}

// split yields the points in a stretch, and returns false if yield has.
func (s *splitter) split(stretch []byte, yield func(piece) bool) bool {
	p := piece{text: bytes.Trim(stretch, " \t\r\n"), line: s.line}
	s.line += int64(bytes.Count(stretch, []byte("\n")))
	if len(p.text) == 0 || p.text[0] == '#' {
		return true
	}
	p.isJSON = p.text[0] == '{'
	metrics, isBatch := batchOf(p)
	if !isBatch {
		return yield(p)
	}
	for i, metric := range metrics {
		if !yield(piece{text: metric, isJSON: true, line: p.line, metric: i + 1}) {
			return false
		}
	}
	return true
}

// cut returns the length of the first stretch in data: a point, a JSON object, a comment
// or a blank line. It returns 0 if that depends on data yet to come.
func cut(data []byte, isWhole bool) int {
	text := bytes.TrimLeft(data, " \t")
	var end int
	var sure bool
	switch {
	case bytes.HasPrefix(text, []byte("#")):
		end, sure = lineEnd(text, 0)
	case bytes.HasPrefix(text, []byte("{")):
		end, sure = objectEnd(text)
	default:
		end, sure = pointEnd(text)
	}
	if !sure && !isWhole {
		return 0
	}
	return len(data) - len(text) + end
}

func lineEnd(text []byte, from int) (end int, sure bool) {
	if n := bytes.IndexByte(text[from:], '\n'); n >= 0 {
		return from + n + 1, true
	}
	return len(text), false
}

// pointEnd lets a string hold line breaks, if it is closed where a field may end.
func pointEnd(text []byte) (end int, sure bool) {
	inFields := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\n':
			return i + 1, true
		case c == '\\' && i+1 < len(text) && slices.Contains([]byte(" ,="), text[i+1]):
			i++
		case c == ' ':
			inFields = true
		case inFields && bytes.HasPrefix(text[i:], []byte(`="`)):
			after := stringEnd(text, i+1)
			if after < 0 {
				end, _ = lineEnd(text, i)
				return end, false
			}
			if after < len(text) && !slices.Contains([]byte(", \r\n"), text[after]) {
				return lineEnd(text, i)
			}
			i = after - 1
		}
	}
	return len(text), false
}

// stringEnd returns the place after the quote that closes the one at start, or -1.
func stringEnd(text []byte, start int) int {
	for i := start + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return -1
}

// objectEnd finds the matching brace. An object that has none ends with its first line.
func objectEnd(text []byte) (end int, sure bool) {
	const deepest = 64 // which bounds how often damaged text is gone over
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '{':
			depth++
		case '}':
			depth--
		case '"':
			after := stringEnd(text, i)
			if after < 0 {
				end, _ = lineEnd(text, 0)
				return end, false
			}
			if bytes.Contains(text[i:after], []byte("\n")) {
				return lineEnd(text, 0)
			}
			i = after - 1
		}
		switch depth {
		case 0:
			return i + 1, true
		case deepest:
			return lineEnd(text, 0)
		}
	}
	end, _ = lineEnd(text, 0)
	return end, false
}
