// Package source is the table of other people's formats from which readings are
// relayed. Each has a folder below, which turns bytes into messages and knows no store.
package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source/influx"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/source/plainjson"
)

// A Format reads one source's files and messages.
type Format struct {
	Name relay.Source
	// Path is where the server takes its messages.
	Path string
	// Messages reads what came by itself, to a webhook or from a broker. The name is the
	// topic, or the one in the path.
	Messages func(name string, body []byte) []relay.Message
	// SkipsTopic reports whether a topic's messages must not be read. It may be nil.
	SkipsTopic func(topic string) bool
	// File reads UTF-8 text, and stops with an error at the first fault. It is nil for a
	// format that cannot be a file.
	File func(text io.Reader) iter.Seq2[relay.Message, error]

	fits func(sample []byte) bool
}

var formats = []Format{
	networkServer(relay.ChirpStack),
	networkServer(relay.ThingsStack),
	{
		Name: relay.Influx, Path: "/api/v2/write", File: influx.File, fits: influx.Fits,
		Messages: func(_ string, body []byte) []relay.Message { return influx.Parse(body, influx.Unstated) },
	},
	{
		Name: relay.JSON, Path: "/v1/sources/json/{name}", SkipsTopic: plainjson.HoldsNoReadings,
		Messages: func(name string, body []byte) []relay.Message { return []relay.Message{plainjson.Parse(name, body)} },
	},
}

func networkServer(name relay.Source) Format {
	return Format{
		Name: name, Path: "/v1/sources/" + string(name),
		Messages: func(_ string, body []byte) []relay.Message { return []relay.Message{lorawan.Parse(name, body)} },
		fits:     func(sample []byte) bool { return lorawan.SourceOf(sample) == name },
		File:     func(text io.Reader) iter.Seq2[relay.Message, error] { return lorawan.Log(name, text) },
	}
}

// All returns the formats.
func All() []Format { return slices.Clone(formats) }

// Names returns the name of each format.
func Names() (names []string) {
	for _, f := range formats {
		names = append(names, string(f.Name))
	}
	return names
}

// Named returns the format with a name, in any letter case.
func Named(name string) (Format, error) {
	for _, f := range formats {
		if strings.EqualFold(name, string(f.Name)) {
			return f, nil
		}
	}
	return Format{}, fmt.Errorf("%.20q is not a format of readings; use one of %s", name, strings.Join(Names(), ", "))
}

// Detect returns the format of which a sample of UTF-8 text is the start.
func Detect(sample []byte) (Format, bool) {
	for _, f := range formats {
		if f.fits != nil && f.fits(sample) {
			return f, true
		}
	}
	return Format{}, false
}

// HoldsFrames reports whether a sample seems to have a frame in it, whatever else it has.
func HoldsFrames(sample []byte) bool {
	return bytes.Contains(sample, []byte(`"hdr"`)) && bytes.Contains(sample, []byte(`"nonce"`))
}

// ErrWrongKind means that a file is of another kind than the command takes.
var ErrWrongKind = errors.New("wrong kind of file")

// WrongKind returns an error that wraps ErrWrongKind.
func WrongKind(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrWrongKind, fmt.Errorf(format, args...))
}

// SampleSize is as much of a file as Detect needs.
const SampleSize = 2 * lorawan.MaxEventSize
