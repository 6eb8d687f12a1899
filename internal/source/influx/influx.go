// Package influx reads what InfluxDB's clients write: line protocol, and Telegraf's JSON.
//
//	fridge,site=north temp=4.5,door=false 1772366400000000000
//	{"name":"fridge","tags":{"site":"north"},"fields":{"temp":4.5,"door":false},"timestamp":1772366400}
//
// Each is a point. Its measurement and tags are its series, which is one device, and its
// fields are that device's values. No error quotes a value. docs/hubs.md has the rules.
package influx

import (
	"bytes"
	"fmt"
	"iter"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/deviceid"
)

// The limits.
const (
	MaxSize   = 4 << 20 // of one point, or one batch in JSON
	MaxPoints = 50_000  // in one write or message; a file may have any number
)

var errTooLarge = fmt.Errorf("it is past the limit of %d bytes", MaxSize)

// Parse returns a message for each point in a body. One that cannot be read has a Fault,
// which says where it is, and costs no other. A body with more than MaxPoints gives a
// last Fault in place of the rest.
func Parse(body []byte, precision Precision) (messages []relay.Message) {
	var r reader
	for p := range pieces(body) {
		if len(messages) == MaxPoints {
			fault := fmt.Sprintf("%s: this point and those after it are past the limit of %d in one message", p.place(), MaxPoints)
			return append(messages, relay.Message{Source: relay.Influx, Line: p.line, SHA256: vtl.Sum(body), Fault: fault})
		}
		m, _ := r.message(p, precision)
		messages = append(messages, m)
	}
	return messages
}

// Count returns how many messages Parse would return, for a small part of its cost.
func Count(body []byte) (n int) {
	for range pieces(body) {
		n++
		if n > MaxPoints {
			break
		}
	}
	return n
}

// A piece is the text of one point.
type piece struct {
	text   []byte
	isJSON bool
	line   int64
	metric int // its place in a batch in JSON, from 1, or else 0
}

func (p piece) place() string {
	if p.metric > 0 {
		return fmt.Sprintf("line %d, metric %d", p.line, p.metric)
	}
	return fmt.Sprintf("line %d", p.line)
}

func pieces(body []byte) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		s := splitter{line: 1}
		for rest := bytes.TrimPrefix(body, []byte(byteOrderMark)); len(rest) > 0; {
			end := cut(rest, true)
			if !s.split(rest[:end], yield) {
				return
			}
			rest = rest[end:]
		}
	}
}

// A point is what either syntax says.
type point struct {
	series
	fields []byte    // a JSON object
	count  *int64    // of time since 1970, or nil
	time   time.Time // if it is spelt out instead
}

func (p piece) parse() (point, error) {
	switch {
	case len(p.text) > MaxSize:
		return point{}, errTooLarge
	case p.isJSON:
		return parseMetric(p.text)
	}
	return parseLine(p.text)
}

// A reader keeps its buffers from one point to the next.
type reader struct{ encoder vtl.PayloadEncoder }

// message also returns the unit of the point's time, or Unstated if that is no count.
func (r *reader) message(p piece, precision Precision) (_ relay.Message, unit Precision) {
	m := relay.Message{Source: relay.Influx, Line: p.line, SHA256: vtl.Sum(p.text)}
	if p.isJSON {
		precision = Unstated // a request's is that of line protocol
	}
	found, err := p.parse()
	if err == nil && found.count != nil {
		found.time, unit, err = precision.timeOf(*found.count)
	}
	if err == nil {
		m.Reading, err = r.reading(found)
	}
	if err != nil {
		m.Fault = p.place() + ": " + err.Error()
	}
	return m, unit
}

func (r *reader) reading(p point) (*relay.Reading, error) {
	if err := p.sortTags(); err != nil {
		return nil, err
	}
	values, err := r.encoder.Append(nil, p.fields)
	if err != nil {
		return nil, fmt.Errorf("its fields cannot be recorded: %w", err)
	}
	reading := &relay.Reading{ID: deviceid.Fit(p.key()), Name: deviceid.FitName(p.name()), Time: p.time, Values: values}
	if err := relay.Check(relay.Influx, reading); err != nil {
		return nil, err
	}
	return reading, nil
}
