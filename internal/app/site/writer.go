package site

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/sys/wait"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A writerRequest asks for a receipt for evidence that a follower has made, which only the writer
// can record. One of its kinds is set.
type writerRequest struct {
	Version int
	By      scrolls.Request

	Audit  *auditReceipt
	Export map[scrolls.Date]scrolls.DayExport
	Pack   *packReceipt
	Bundle *bundleReceipt
}

const writerRequestVersion = 1

type (
	auditReceipt struct {
		Date   scrolls.Date
		Report scrolls.AuditReport
	}
	packReceipt struct {
		Chain scrolls.ChainID
		Pack  scrolls.PackExport
	}
	bundleReceipt struct {
		Document string
		Anchor   bool
	}
)

type writerAnswer struct {
	Error    string
	Commit   uint64 // the writer's, afterwards
	Download scrolls.DownloadID
	Anchors  AnchorReport
}

// recordAudit is the ledger's, on whichever node is the writer.
func (s *Site) recordAudit(ctx context.Context, date scrolls.Date, report scrolls.AuditReport, by scrolls.Request) error {
	_, err := s.throughWriter(ctx, writerRequest{By: by, Audit: &auditReceipt{date, report}}, Settings{})
	return err
}

// recordExport is the ledger's, on whichever node is the writer.
func (s *Site) recordExport(ctx context.Context, days map[scrolls.Date]scrolls.DayExport, by scrolls.Request) error {
	_, err := s.throughWriter(ctx, writerRequest{By: by, Export: days}, Settings{})
	return err
}

// recordPack is the ledger's, on whichever node is the writer.
func (s *Site) recordPack(ctx context.Context, chain scrolls.ChainID, pack scrolls.PackExport, by scrolls.Request) error {
	_, err := s.throughWriter(ctx, writerRequest{By: by, Pack: &packReceipt{chain, pack}}, Settings{})
	return err
}

// throughWriter carries out a request here if this node can write, and else on the writer. It
// returns once this node has the receipt too.
func (s *Site) throughWriter(ctx context.Context, e writerRequest, settings Settings) (result writerAnswer, err error) {
	if s.node == nil {
		return s.carryOut(ctx, e, settings)
	}
	refused := s.ledger.Replica().Log().Lead()
	if refused == nil {
		return s.carryOut(ctx, e, settings)
	} else if !s.joined && !errors.Is(refused, replica.ErrUnavailable) {
		return result, refused
	}
	e.Version = writerRequestVersion
	request, err := cbor.Marshal(e)
	if err != nil {
		return result, err
	}
	answer, err := s.node.Ask(ctx, request)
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
	for s.ledger.Latest().Number < commit && err == nil {
		switch {
		case !wait.For(ctx, retryEvery):
			err = fmt.Errorf("waiting for commit %d from the stream: %w", commit, ctx.Err())
		case s.joined:
			err = s.ledger.Refresh()
		default:
			err = s.node.CatchUp(ctx)
		}
	}
	return err
}

func (s *Site) carryOut(ctx context.Context, e writerRequest, settings Settings) (result writerAnswer, err error) {
	switch {
	case e.Audit != nil:
		err = s.ledger.RecordAudit(e.Audit.Date, e.Audit.Report, e.By)
	case e.Pack != nil:
		err = s.ledger.RecordPack(e.Pack.Chain, e.Pack.Pack, e.By)
	case e.Bundle != nil:
		result.Download, result.Anchors, err = s.issueBundle(ctx, e.Bundle.Document, e.By, settings)
	default:
		err = s.ledger.RecordExport(e.Export, e.By)
	}
	return result, err
}

// AnswerFollowers records receipts for followers until ctx ends.
func (s *Site) AnswerFollowers(ctx context.Context) error {
	return s.node.Answer(ctx, func(ctx context.Context, request []byte) []byte {
		result, err := s.answerFollower(ctx, request)
		result.Commit = s.ledger.Latest().Number
		if err != nil {
			result = writerAnswer{Error: err.Error()}
		}
		answer, _ := cbor.Marshal(result) // with none, the follower reports that it is unreadable
		return answer
	})
}

func (s *Site) answerFollower(ctx context.Context, request []byte) (writerAnswer, error) {
	var e writerRequest
	if cbor.Unmarshal(request, &e) != nil || e.Version != writerRequestVersion {
		return writerAnswer{}, errors.New("it runs another version of Daybook; upgrade every node")
	}
	var settings Settings
	if e.Bundle != nil && e.Bundle.Anchor {
		settings, _ = s.Settings() // the scheduler reports a mistake in them, and anchors later
	}
	return s.carryOut(ctx, e, settings)
}
