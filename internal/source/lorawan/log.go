package lorawan

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"

	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// Log yields the events in UTF-8 text, all of one source. It stops with an error at the
// first that cannot be read. One whose values alone are unfit has its Fault, and no error.
//
// Events may be one on a line, indented, or the members of an array. A topic may stand
// before each, as "mosquitto_sub -v" writes it.
func Log(source relay.Source, r io.Reader) iter.Seq2[relay.Message, error] {
	return func(yield func(relay.Message, error) bool) {
		s := newSplitter(r)
		for {
			text, err := s.next()
			if errors.Is(err, io.EOF) {
				return
			}
			var m relay.Message
			if err == nil {
				m = Parse(source, text)
			}
			m.Line = s.start
			if m.Reading == nil && m.Fault != "" {
				err = errors.New(m.Fault)
			}
			if err != nil {
				yield(relay.Message{}, fmt.Errorf("line %d: %w", s.start, err))
				return
			}
			if !yield(m, nil) {
				return
			}
		}
	}
}

// ownMember matches a member that each event of one server has, and the other's lack.
var ownMember = regexp.MustCompile(`"(deviceInfo|end_device_ids)"\s*:\s*\{`)

// SourceOf returns whose log a sample is the start of, or "" if it is neither server's.
// A log that starts with damage is still recognised, so that Log can say what is wrong.
func SourceOf(sample []byte) relay.Source {
	if first, err := newSplitter(bytes.NewReader(sample)).next(); err == nil {
		if source := Parse("", first).Source; source != "" {
			return source
		}
	}
	switch match := ownMember.FindSubmatch(sample); {
	case match == nil:
		return ""
	case string(match[1]) == "deviceInfo":
		return relay.ChirpStack
	}
	return relay.ThingsStack
}

// A splitter finds where each top-level JSON object starts and ends, and on which line.
// It leaves the judging of what lies within to the parser, and holds one object at most.
type splitter struct {
	in      *bufio.Reader
	line    int64 // of the next byte
	start   int64 // the line of the last object, or of the error
	afterCR bool
	inArray bool
	object  []byte
}

func newSplitter(r io.Reader) *splitter { return &splitter{in: bufio.NewReader(r), line: 1} }

func (s *splitter) readByte() (byte, error) {
	c, err := s.in.ReadByte()
	if c == '\r' || c == '\n' && !s.afterCR {
		s.line++
	}
	s.afterCR = c == '\r'
	return c, err
}

// next returns the next object, which is good until the call after, or io.EOF.
func (s *splitter) next() ([]byte, error) {
	for {
		s.start = s.line
		c, err := s.readByte()
		switch {
		case errors.Is(err, io.EOF) && s.inArray:
			return nil, errors.New("the file ends inside an array, so it is cut short")
		case err != nil:
			return nil, err
		case c == '{':
			return s.readObject()
		case c == ' ' || c == '\t' || c == '\r' || c == '\n' || c == ',':
		case c == '[' && !s.inArray, c == ']' && s.inArray:
			s.inArray = !s.inArray
		case c == 0: // as a power cut leaves
		case !s.skipMark(c) && !s.skipTopic(c):
			return nil, errors.New("it is not a JSON object; a log holds only events, so remove any other text")
		}
	}
}

// skipMark passes over a byte-order mark, as where files were joined.
func (s *splitter) skipMark(first byte) bool {
	const mark = "\ufeff"
	if first != mark[0] {
		return false
	}
	rest, _ := s.in.Peek(len(mark) - 1) // if there is less, it is no mark
	if string(rest) != mark[1:] {
		return false
	}
	_, err := s.in.Discard(len(rest))
	return err == nil
}

// skipTopic passes over a word with a slash in it, if a space and an object follow.
func (s *splitter) skipTopic(first byte) bool {
	const longest = 1024
	ahead, _ := s.in.Peek(longest) // less is enough
	topic, rest, _ := bytes.Cut(ahead, []byte(" "))
	isTopic := (first == '/' || bytes.Contains(topic, []byte("/"))) && first != '"' && !bytes.ContainsAny(topic, "\r\n\"{")
	if s.inArray || !isTopic || !bytes.HasPrefix(rest, []byte("{")) {
		return false
	}
	_, err := s.in.Discard(len(topic))
	return err == nil
}

// readObject reads up to the brace that matches the one just read.
func (s *splitter) readObject() ([]byte, error) {
	s.object = append(s.object[:0], '{')
	inString, escaped := false, false
	for depth := 1; depth > 0; {
		c, err := s.readByte()
		switch {
		case errors.Is(err, io.EOF), err == nil && c == 0, inString && (c == '\n' || c == '\r'):
			return nil, errors.New("the event is cut short")
		case err != nil:
			return nil, err
		case len(s.object) == MaxEventSize:
			return nil, fmt.Errorf("%w, or is cut short", errTooLarge)
		case escaped:
			escaped = false
		case inString:
			inString, escaped = c != '"', c == '\\'
		case c == '"':
			inString = true
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
		s.object = append(s.object, c)
	}
	return s.object, nil
}
