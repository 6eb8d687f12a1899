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
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
)

// A Format reads one source's files and messages.
type Format struct {
	Name relay.Source
	// MaxMessageSize bounds what Message reads.
	MaxMessageSize int
	// Message reads what came by itself, from a webhook or a broker.
	Message func([]byte) relay.Message
	// File reads UTF-8 text, and stops with an error at the first fault.
	File func(text io.Reader) iter.Seq2[relay.Message, error]

	fits func(sample []byte) bool
}

var formats = []Format{
	networkServer(relay.ChirpStack),
	networkServer(relay.ThingsStack),
}

func networkServer(name relay.Source) Format {
	return Format{
		Name: name, MaxMessageSize: lorawan.MaxEventSize,
		Message: func(text []byte) relay.Message { return lorawan.Parse(name, text) },
		fits:    func(sample []byte) bool { return lorawan.SourceOf(sample) == name },
		File:    func(text io.Reader) iter.Seq2[relay.Message, error] { return lorawan.Log(name, text) },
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
	return Format{}, fmt.Errorf("%.20q is not a format of readings; use %s", name, strings.Join(Names(), " or "))
}

// Detect returns the format of which a sample of UTF-8 text is the start.
func Detect(sample []byte) (Format, bool) {
	for _, f := range formats {
		if f.fits(sample) {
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
