package site

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/scrolls"
)

// An errand is a receipt for evidence that a follower has made, which only the writer
// can record. One of its kinds is set.
type errand struct {
	Version int
	By      scrolls.Request

	Audit  *auditErrand
	Export map[scrolls.Date]scrolls.DayExport
	Pack   *packErrand
	Bundle *bundleErrand
}

const errandVersion = 1

type (
	auditErrand struct {
		Date   scrolls.Date
		Report scrolls.AuditReport
	}
	packErrand struct {
		Chain scrolls.ChainID
		Pack  scrolls.PackExport
	}
	bundleErrand struct {
		Document string
		Anchor   bool
	}
)

type errandResult struct {
	Error    string
	Commit   uint64 // the writer's, afterwards
	Download scrolls.DownloadID
	Anchors  AnchorReport
}

// RecordAudit is the ledger's, on whichever node is the writer.
func (s *Site) RecordAudit(ctx context.Context, date scrolls.Date, report scrolls.AuditReport, by scrolls.Request) error {
	_, err := s.throughWriter(ctx, errand{By: by, Audit: &auditErrand{date, report}}, Settings{})
	return err
}

// RecordExport is the ledger's, on whichever node is the writer.
func (s *Site) RecordExport(ctx context.Context, days map[scrolls.Date]scrolls.DayExport, by scrolls.Request) error {
	_, err := s.throughWriter(ctx, errand{By: by, Export: days}, Settings{})
	return err
}

// RecordPack is the ledger's, on whichever node is the writer.
func (s *Site) RecordPack(ctx context.Context, chain scrolls.ChainID, pack scrolls.PackExport, by scrolls.Request) error {
	_, err := s.throughWriter(ctx, errand{By: by, Pack: &packErrand{chain, pack}}, Settings{})
	return err
}

// throughWriter runs an errand here if this node can write, and else on the writer. It
// returns once this node has the receipt too.
func (s *Site) throughWriter(ctx context.Context, e errand, settings Settings) (result errandResult, err error) {
	if s.Node == nil {
		return s.run(ctx, e, settings)
	}
	refused := s.Replica().Log().Lead()
	if refused == nil {
		return s.run(ctx, e, settings)
	} else if !s.joined && !errors.Is(refused, replica.ErrUnavailable) {
		return result, refused
	}
	e.Version = errandVersion
	request, err := cbor.Marshal(e)
	if err != nil {
		return result, err
	}
	answer, err := s.Node.Ask(ctx, request)
	if err == nil {
		err = cbor.Unmarshal(answer, &result)
	}
	switch {
	case err != nil:
		return result, err
	case result.Error != "":
		return result, fmt.Errorf("the writer recorded no receipt: %s", result.Error)
	}
	return result, s.await(ctx, result.Commit)
}

// await returns once the site has a commit that the writer has made.
func (s *Site) await(ctx context.Context, commit uint64) (err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for s.Latest().Number < commit && err == nil {
		switch {
		case !pause(ctx):
			err = fmt.Errorf("waiting for commit %d from the stream: %w", commit, ctx.Err())
		case s.joined:
			err = s.Refresh()
		default:
			err = s.Node.CatchUp(ctx)
		}
	}
	return err
}

func (s *Site) run(ctx context.Context, e errand, settings Settings) (result errandResult, err error) {
	switch {
	case e.Audit != nil:
		err = s.Ledger.RecordAudit(e.Audit.Date, e.Audit.Report, e.By)
	case e.Pack != nil:
		err = s.Ledger.RecordPack(e.Pack.Chain, e.Pack.Pack, e.By)
	case e.Bundle != nil:
		result.Download, result.Anchors, err = s.issueBundle(ctx, e.Bundle.Document, e.By, settings)
	default:
		err = s.Ledger.RecordExport(e.Export, e.By)
	}
	return result, err
}

// RunErrands records receipts for followers until ctx ends.
func (s *Site) RunErrands(ctx context.Context) error {
	return s.Node.Answer(ctx, func(ctx context.Context, request []byte) []byte {
		result, err := s.runErrand(ctx, request)
		if result.Commit = s.Latest().Number; err != nil {
			result = errandResult{Error: err.Error()}
		}
		answer, _ := cbor.Marshal(result) // with none, the follower reports that it is unreadable
		return answer
	})
}

func (s *Site) runErrand(ctx context.Context, request []byte) (errandResult, error) {
	var e errand
	if cbor.Unmarshal(request, &e) != nil || e.Version != errandVersion {
		return errandResult{}, errors.New("it runs another version of Daybook; upgrade every node")
	}
	var settings Settings
	if e.Bundle != nil && e.Bundle.Anchor {
		settings, _ = s.Settings() // the scheduler reports a mistake in them, and anchors later
	}
	return s.run(ctx, e, settings)
}
