package site

import (
	"bufio"
	"context"
	"errors"
	"io"
	"iter"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/projections"
)

// Explained is the fate of each frame or event that someone holds.
type Explained struct {
	Fates  map[projections.Fate]uint64 `json:"fates"`
	Frames []projections.Explanation   `json:"frames"`
	// Relayed says that the file was a source's log, and held no frames.
	Relayed bool `json:"-"`
}

// Explain finds what became of each frame, or each event of a source, in UTF-8 text.
func (s *Site) Explain(ctx context.Context, text io.Reader, progress func(done, total uint64)) (result Explained, err error) {
	in := bufio.NewReaderSize(text, source.SampleSize)
	sample, err := in.Peek(source.SampleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return result, err
	}
	if format, found := source.Detect(sample); found && !source.HoldsFrames(sample) {
		if !relay.IsLoRaWAN(format.Name) {
			return result, refuse(Invalid, `only frames and uplinks are explained; "daybook import --dry-run" tells how many of these readings the ledger has`)
		}
		result.Relayed = true
		result.Frames, err = projections.ExplainRelayed(ctx, s.ledger, refuseUnreadable(format.File(in)), progress)
	} else {
		result.Frames, err = projections.Explain(ctx, s.ledger, in, progress)
	}
	result.Fates = make(map[projections.Fate]uint64)
	for i := range result.Frames {
		result.Fates[result.Frames[i].Fate]++
	}
	return result, err
}

// refuseUnreadable marks the errors of a file as the asker's.
func refuseUnreadable(messages iter.Seq2[relay.Message, error]) iter.Seq2[relay.Message, error] {
	return func(yield func(relay.Message, error) bool) {
		for m, err := range messages {
			if !yield(m, invalid(err)) {
				return
			}
		}
	}
}
