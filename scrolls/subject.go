package scrolls

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Subject names what outside evidence vouches for: a day's artifact, such as
// "day/2026-03-14", or a Guardian anchor, such as "guardian/17".
type Subject string

// DaySubject returns the subject that stands for a day's artifact.
func DaySubject(date Date) Subject { return Subject(vtl.DaySubject(date)) }

// GuardianSubject returns the subject that stands for a Guardian anchor.
func GuardianSubject(sequence uint64) Subject { return Subject(receipt.GuardianSubject(sequence)) }

func (s Subject) day() (Date, bool) {
	_, name, _ := strings.Cut(string(s), "/")
	date, err := ParseDate(name)
	return date, err == nil && DaySubject(date) == s
}

func (s Subject) guardian() (uint64, bool) {
	_, name, _ := strings.Cut(string(s), "/")
	sequence, err := strconv.ParseUint(name, 10, 64)
	return sequence, err == nil && GuardianSubject(sequence) == s
}

// anchorsOf returns the entries of the anchors scroll that are about a subject.
func (s *state) anchorsOf(subject Subject) (*spanSet, error) {
	if date, ok := subject.day(); ok && s.isClosed(date) {
		return &s.Days[date].Anchors, nil
	}
	if n, ok := subject.guardian(); ok && 1 <= n && n <= uint64(len(s.Guardians)) {
		return &s.Guardians[n-1].Anchors, nil
	}
	return nil, fmt.Errorf("%.40q is no closed day and no Guardian anchor", subject)
}

// AnchorEntries returns where a subject's outside evidence lies on the anchors scroll.
func (l *Ledger) AnchorEntries(subject Subject) (spans []Span, err error) {
	err = l.view(func(s *state) error {
		entries, err := s.anchorsOf(subject)
		if err == nil {
			spans = slices.Clone(*entries)
		}
		return err
	})
	return spans, err
}

// Subjects returns every closed day and Guardian anchor, in the order in which
// they came about. The list only ever grows at its end.
func (l *Ledger) Subjects() (subjects []Subject, err error) {
	err = l.view(func(s *state) error {
		days := 0
		addDays := func(through int) {
			for ; days < through; days++ {
				subjects = append(subjects, DaySubject(s.Closed.First+Date(days)))
			}
		}
		for i, g := range s.Guardians {
			addDays(g.DaysBefore)
			subjects = append(subjects, GuardianSubject(uint64(i+1)))
		}
		addDays(s.closedCount())
		return nil
	})
	return subjects, err
}

// DigestOf returns the SHA-256 of what a subject stands for.
func (l *Ledger) DigestOf(subject Subject) (Digest, error) {
	if _, err := l.AnchorEntries(subject); err != nil {
		return Digest{}, err
	}
	if sequence, ok := subject.guardian(); ok {
		anchor, _, err := l.Guardian(sequence)
		if err != nil {
			return Digest{}, err
		}
		return anchor.SHA256, nil
	}
	date, _ := subject.day()
	_, closing, err := l.Closing(date)
	if err != nil {
		return Digest{}, err
	}
	return closing.SHA256, nil
}
