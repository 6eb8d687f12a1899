package eventlog

import (
	"context"
	"errors"
	"iter"

	"github.com/transparency-dev/merkle/compact"
)

// Check reads the whole log and hashes it again, trusting no cache: the chain of
// commits, each scroll's root at each commit, and every attachment. The error
// names the first damage. If progress is not nil, it is called after each commit.
func (l *Log) Check(ctx context.Context, progress func(commit uint64)) error {
	latest := l.Latest()
	c := checker{log: l, scrolls: make(map[string]*scrollChecker), held: make(map[Hash]bool)}
	for scroll, head := range latest.heads {
		next, stop := iter.Pull2(l.scan(scroll, 0, head.Size))
		defer stop()
		c.scrolls[scroll] = &scrollChecker{next: next, tree: ranges.NewEmptyRange(0), head: Head{Root: emptyRoot}}
	}
	for number := uint64(1); number <= latest.Number; number++ {
		if err := errors.Join(ctx.Err(), c.commit(number)); err != nil {
			return err
		}
		if progress != nil {
			progress(number)
		}
	}
	for h, held := range c.held {
		_, err := l.Attachment(h)
		switch erased := errors.Is(err, ErrErased); {
		case err != nil && !erased:
			return err
		case erased == held && l.endsAt(latest):
			return damaged("the store and the commits disagree on whether attachment %s is erased", h)
		}
	}
	return nil
}

// endsAt reports whether no commit has come after c, even one that a guest has not
// caught up with.
func (l *Log) endsAt(c Commit) bool {
	if l.host != nil {
		if answer, err := l.host.call(request{Op: opLatest}); err == nil {
			return answer.Commit == c.Number
		}
	}
	return l.Latest().Number == c.Number
}

type checker struct {
	log     *Log
	last    Commit
	scrolls map[string]*scrollChecker
	held    map[Hash]bool
}

type scrollChecker struct {
	next func() (Entry, error, bool)
	tree *compact.Range
	head Head
}

func (c *checker) commit(number uint64) error {
	commit, err := c.log.At(number)
	if err != nil {
		return err
	}
	if commit.prev != c.last.Hash {
		return damaged("commit %d does not follow commit %d", number, number-1)
	}
	for scroll := range c.last.heads {
		if _, ok := commit.heads[scroll]; !ok {
			return damaged("commit %d drops scroll %s", number, scroll)
		}
	}
	for _, scroll := range commit.Scrolls() {
		s, ok := c.scrolls[scroll]
		if !ok {
			return damaged("scroll %s of commit %d is gone from the latest commit", scroll, number)
		}
		if err := s.advance(scroll, commit); err != nil {
			return err
		}
	}
	for _, h := range commit.attached {
		c.held[h] = true
	}
	for _, h := range commit.erased {
		c.held[h] = false
	}
	c.last = commit
	return nil
}

func (s *scrollChecker) advance(scroll string, commit Commit) error {
	from, want := s.tree.End(), commit.Head(scroll)
	for s.tree.End() < want.Size {
		entry, err, ok := s.next()
		switch {
		case err != nil:
			return err
		case !ok:
			return damaged("scroll %s is shorter now than at commit %d", scroll, commit.Number)
		case entry.Commit != commit.Number:
			return damaged("entry %d of scroll %s is marked as of commit %d, but commit %d appended it", entry.Index, scroll, entry.Commit, commit.Number)
		}
		if err := s.tree.Append(entry.leaf[:], nil); err != nil {
			return err
		}
	}
	if s.tree.End() > from {
		s.head = headOf(s.tree)
	}
	switch {
	case s.head == want:
		return nil
	case want.Size == from+1:
		return damaged("entry %d of scroll %s is not the one that commit %d appended", from, scroll, commit.Number)
	}
	return damaged("entries %d to %d of scroll %s are not those that commit %d appended", from, want.Size-1, scroll, commit.Number)
}
