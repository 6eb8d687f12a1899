package eventlog

import (
	"bytes"
	"errors"
	"fmt"
)

// A packed commit holds all that is needed to repeat it, but for attachments.
type packed struct {
	_       struct{} `cbor:",toarray"`
	Sealed  []byte   // the commit's hash, then its header
	Entries map[string][][]byte
}

// A Transfer carries one commit to a copy of the log.
type Transfer struct {
	Commit      []byte   // self-contained: the header and the entries
	Attachments [][]byte // those of the commit that have not been erased since
}

// Header returns the commit that t claims to carry. Only Apply and CheckCommit
// hold its entries to that claim.
func (t Transfer) Header() (Commit, error) {
	var in struct {
		_       struct{} `cbor:",toarray"`
		Sealed  []byte
		Entries skipped
	}
	if err := decoding.Unmarshal(t.Commit, &in); err != nil {
		return Commit{}, fmt.Errorf("not a commit: %w", err)
	}
	c, err := unseal(in.Sealed)
	if err != nil {
		return Commit{}, fmt.Errorf("not a commit: %w", err)
	}
	return c, nil
}

type skipped struct{}

func (*skipped) UnmarshalCBOR([]byte) error { return nil }

func pack(c Commit, entries map[string][][]byte) ([]byte, error) {
	sealed, err := c.seal()
	if err != nil {
		return nil, err
	}
	return encoding.Marshal(packed{Sealed: sealed, Entries: entries})
}

// ReadCommit returns a commit in the form that Apply takes.
func (l *Log) ReadCommit(number uint64) (Transfer, error) {
	c, commit, err := l.readPacked(number)
	if err != nil {
		return Transfer{}, err
	}
	t := Transfer{Commit: commit}
	for _, h := range c.attached {
		if data, err := l.Attachment(h); err == nil {
			t.Attachments = append(t.Attachments, data)
		} else if !errors.Is(err, ErrErased) {
			return Transfer{}, err
		}
	}
	return t, nil
}

// CheckCommit checks that the log holds the commit that t carries, byte for byte.
func (l *Log) CheckCommit(t Transfer) error {
	theirs, err := t.Header()
	if err != nil {
		return err
	}
	_, ours, err := l.readPacked(theirs.Number)
	if err == nil && !bytes.Equal(ours, t.Commit) {
		err = fmt.Errorf("commit %d differs from the one that this log holds", theirs.Number)
	}
	return err
}

func (l *Log) readPacked(number uint64) (Commit, []byte, error) {
	if number == 0 {
		return Commit{}, nil, errors.New("commits are numbered from 1")
	}
	c, err := l.At(number)
	if err != nil {
		return c, nil, err
	}
	before, err := l.At(number - 1)
	if err != nil {
		return c, nil, err
	}
	entries := make(map[string][][]byte)
	for scroll, head := range c.heads {
		for entry, err := range l.Entries(scroll, before.Head(scroll).Size, head.Size) {
			if err != nil {
				return c, nil, err
			}
			entries[scroll] = append(entries[scroll], bytes.Clone(entry.Data))
		}
	}
	commit, err := pack(c, entries)
	return c, commit, err
}

// Apply appends commits of another log, and syncs once for them all. It
// recomputes every hash, and stops at a commit that does not follow the latest.
func (l *Log) Apply(transfers ...Transfer) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.host != nil {
		return errors.New("only the process that has the log open can apply commits to it")
	}
	var err error
	for i := 0; i < len(transfers) && err == nil; i++ {
		err = l.apply(transfers[i])
	}
	if l.stopped != nil {
		return l.stopped
	}
	sync := &pending{batch: &Batch{}, commit: l.Latest(), writes: l.store.db.NewBatch()}
	return errors.Join(err, sync.writes.LogData(nil, nil), l.finish(sync, true))
}

func (l *Log) apply(t Transfer) error {
	want, err := t.Header()
	if err != nil {
		return err
	}
	var in packed
	if err := decoding.Unmarshal(t.Commit, &in); err != nil {
		return fmt.Errorf("the entries of commit %d are unreadable: %w", want.Number, err)
	}
	b := Batch{entries: in.Entries, erased: want.erased}
	for _, data := range t.Attachments {
		b.Attach(data)
	}
	named := make(map[Hash]bool)
	for _, h := range want.attached {
		named[h] = true
	}
	for _, h := range b.attached {
		if !named[h] {
			return fmt.Errorf("commit %d has no attachment %s", want.Number, h)
		}
	}
	b.attached = want.attached

	if last := l.Latest(); want.Number != last.Number+1 || want.prev != last.Hash {
		return fmt.Errorf("commit %d does not follow this log's commit %d", want.Number, last.Number)
	}
	p, err := l.prepare(&b, want.Time)
	if err != nil {
		return err
	}
	if p.commit.Hash != want.Hash {
		return fmt.Errorf("the entries of commit %d do not match its header", want.Number)
	}
	// Files may move only for a commit that is durable.
	return l.finish(p, len(b.attached)+len(b.erased) > 0)
}
