package eventlog

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"net/rpc"
	"strings"
	"time"
)

// A host is the process that has the log open, as its guest sees it.
type host struct{ client *rpc.Client }

// Join returns the log in dir as a guest of the process that is serving conn. The
// guest sees the log as it was at Join, or at its last Turn. Close closes conn.
func Join(conn io.ReadWriteCloser, dir string, opts Options) (*Log, error) {
	h := &host{rpc.NewClient(conn)}
	l := &Log{files: newFiles(dir, opts), source: h, host: h}
	if err := errors.Join(l.catchUp(request{Op: opLatest}), l.readMirrored()); err != nil {
		return nil, errors.Join(err, h.client.Close())
	}
	return l, nil
}

// Turn makes a guest the only writer, and brings it up to date, until it calls
// end. The host waits meanwhile, so be brief: it drops a guest after two minutes.
// For a log that is no guest, Turn does nothing.
func (l *Log) Turn() (end func(), err error) {
	if l.host == nil {
		return func() {}, nil
	}
	// If the end is not heard, the connection has failed, which ends the turn too.
	end = func() { _, _ = l.host.call(request{Op: opEnd}) }
	if err := l.catchUp(request{Op: opBegin}); err != nil {
		end()
		return nil, err
	}
	return end, nil
}

// catchUp makes a request that is answered with the latest commit's number.
func (l *Log) catchUp(r request) error {
	answer, err := l.host.call(r)
	if err != nil {
		return err
	}
	var latest Commit
	if answer.Commit > 0 {
		stored, err := l.source.get(commitKey(answer.Commit))
		if err == nil {
			latest, err = decodeCommit(answer.Commit, stored)
		}
		if err != nil {
			return err
		}
	}
	l.latest.Store(&latest)
	return nil
}

func (l *Log) commitAtHost(b *Batch, at time.Time) (Commit, error) {
	if l.stopped != nil {
		return Commit{}, l.stopped
	}
	if _, err := b.size(); err != nil {
		return Commit{}, err
	}
	r := request{Op: opCommit, Time: at, Entries: b.entries, Local: b.local, Cleared: b.cleared}
	for _, h := range b.erased {
		r.Erased = append(r.Erased, h)
	}
	for _, h := range b.attached {
		r.Attachments = append(r.Attachments, b.attachments[h])
	}
	if err := l.catchUp(r); err != nil {
		l.stopped = fmt.Errorf("writing stopped after commit %d, and the next may be stored or not: %w", l.Latest().Number, err)
		return Commit{}, l.stopped
	}
	return l.Latest(), nil
}

func (h *host) call(r request) (answer, error) {
	var a answer
	r.Protocol = protocol
	if err := h.client.Call(service+".Do", r, &a); err != nil {
		return a, fmt.Errorf("the process that has the log open does not answer: %w", err)
	}
	switch {
	case a.Damaged:
		return a, damaged("%s", strings.Replace(a.Error, ErrDamaged.Error()+": ", "", 1))
	case a.Error != "":
		return a, errors.New(a.Error)
	}
	return a, nil
}

func (h *host) get(key []byte) ([]byte, error) {
	a, err := h.call(request{Op: opGet, Key: key})
	return a.Value, err
}

func (h *host) each(from, to []byte) iter.Seq2[pair, error] {
	return func(yield func(pair, error) bool) {
		for next := from; next != nil; {
			a, err := h.call(request{Op: opRange, Key: next, To: to})
			// The pairs before an error are sound, and tell where it lies.
			for _, p := range a.Pairs {
				if !yield(p, nil) {
					return
				}
			}
			next = a.Next
			if err != nil {
				yield(pair{}, err)
				return
			}
		}
	}
}
