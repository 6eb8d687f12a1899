package site

import (
	"cmp"
	"context"
	"io"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Guarded is a Guardian anchor that was just made.
type Guarded struct {
	Anchor *projections.GuardianSummary
	NewAnchors
}

// Guard signs the roots of all scrolls and, if asked, gets outside evidence for that.
func (s *Site) Guard(ctx context.Context, anchor bool) (result Guarded, err error) {
	signed, err := s.ledger.SignGuardian()
	if err != nil {
		return result, err
	}
	if anchor {
		result.NewAnchors = s.anchorNew(ctx)
	}
	s.warnOfLostKey(&result.Warnings)
	result.Anchor, err = s.GuardianAnchor(signed.Sequence)
	return result, err
}

func (s *Site) guardians() uint64 { return s.ledger.Whole(scrolls.Guardian).To }

// GuardianAnchor describes the anchor with a number.
func (s *Site) GuardianAnchor(sequence uint64) (*projections.GuardianSummary, error) {
	if count := s.guardians(); sequence < 1 || sequence > count {
		return nil, refuse(NotFound, "there is no Guardian anchor %d; the ledger has %d, numbered from 1", sequence, count)
	}
	return projections.SummarizeGuardian(s.ledger, sequence)
}

// EachGuardianAnchor calls visit with each anchor, oldest first.
func (s *Site) EachGuardianAnchor(ctx context.Context, visit func(*projections.GuardianSummary) error) error {
	for n := range s.guardians() {
		anchor, err := s.GuardianAnchor(n + 1)
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = visit(anchor)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// WriteGuardianAnchor writes an anchor with its proofs, for a verifier.
func (s *Site) WriteGuardianAnchor(w io.Writer, sequence uint64) error {
	return projections.WriteGuardian(w, s.ledger, sequence)
}

// LastGuarded returns when the last Guardian anchor was signed, and the last commit that it
// covers. Both are zero if there is none.
func (s *Site) LastGuarded() (at scrolls.Time, commit uint64, _ error) {
	if s.guardians() == 0 {
		return 0, 0, nil
	}
	anchor, _, err := s.ledger.Guardian(s.guardians())
	if err != nil {
		return 0, 0, err
	}
	return anchor.Time, anchor.AsOf, nil
}

// ChangedSince reports whether the ledger has more than it had at a commit. It leaves out
// what anchoring itself appends, or that would never end.
func (s *Site) ChangedSince(commit uint64) (bool, error) {
	then, err := s.ledger.At(commit)
	now := s.ledger.Latest()
	for _, scroll := range scrolls.All() {
		if scroll != scrolls.Anchors && scroll != scrolls.Guardian && now.Head(string(scroll)) != then.Head(string(scroll)) {
			return true, err
		}
	}
	return false, err
}
