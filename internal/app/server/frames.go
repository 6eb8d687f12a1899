package server

import (
	"net/http"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

type ingested struct {
	scrolls.Tally
	Frames []frameFate `json:"frames"`
}

type frameFate struct {
	Line   int64            `json:"line"`
	Fate   projections.Fate `json:"fate"`
	Frame  scrolls.Digest   `json:"frame_sha256"`
	Stage  scrolls.Stage    `json:"stage,omitzero"`
	Reason scrolls.Reason   `json:"reason,omitzero"`
	Detail string           `json:"detail,omitzero"`
}

// ingest reads the whole body before it submits any, so that a request is one
// commit or none.
func (s *server) ingest(c *call) error {
	memory := s.frameMemory.lease(c.token.ID)
	defer memory.release()
	lines, err := readLines(c, maxFrameLines, memory)
	if err != nil {
		return err
	}
	fates, err := s.intake.Frames(lines)
	if err != nil {
		return err
	}
	// A crash from here on loses only the answer. The retry's frames are duplicates.
	result := ingested{Frames: make([]frameFate, len(fates))}
	for i, fate := range fates {
		result.Count(fate)
		f := frameFate{Line: fate.Line, Fate: projections.FateAccepted, Frame: fate.Frame}
		if r := fate.Rejection; r != nil {
			f.Fate, f.Stage, f.Reason, f.Detail = projections.FateRejected, r.Stage, r.Reason, access.Detail(c.token, r)
		}
		result.Frames[i] = f
	}
	return sendJSON(c, http.StatusOK, result)
}
