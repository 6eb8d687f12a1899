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

// ReadCommit returns a commit in the form that Apply takes.
func (l *Log) ReadCommit(number uint64) (Transfer, error) {
	if number == 0 {
		return Transfer{}, errors.New("commits are numbered from 1")
	}
	c, err := l.At(number)
	if err != nil {
		return Transfer{}, err
	}
	before, err := l.At(number - 1)
	if err != nil {
		return Transfer{}, err
	}
	p := packed{Entries: make(map[string][][]byte)}
	for scroll, head := range c.heads {
		for entry, err := range l.Entries(scroll, before.Head(scroll).Size, head.Size) {
			if err != nil {
				return Transfer{}, err
			}
			p.Entries[scroll] = append(p.Entries[scroll], bytes.Clone(entry.Data))
		}
	}
	var t Transfer
	for _, h := range c.attached {
		if data, err := l.Attachment(h); err == nil {
			t.Attachments = append(t.Attachments, data)
		} else if !errors.Is(err, ErrErased) {
			return Transfer{}, err
		}
	}
	if p.Sealed, err = c.seal(); err != nil {
		return Transfer{}, err
	}
	t.Commit, err = encoding.Marshal(p)
	return t, err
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
	var in packed
	if err := decoding.Unmarshal(t.Commit, &in); err != nil {
		return fmt.Errorf("not a commit: %w", err)
	}
	want, err := unseal(in.Sealed)
	if err != nil {
		return fmt.Errorf("not a commit: %w", err)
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
