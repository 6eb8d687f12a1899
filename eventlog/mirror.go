package eventlog

import (
	"errors"
	"fmt"
	"io/fs"
)

const mirroredFile = "MIRRORED"

// A Mirror keeps a log's commits elsewhere, and says which of its copies may write.
type Mirror interface {
	// Lead returns nil if this copy may commit. It is called with no lock held, so
	// it may first Apply what the copy lacks.
	Lead() error
	// Publish returns once a commit is durable elsewhere. The log stores the commit
	// only then, so it is never ahead of its mirror. After an error the mirror may
	// have the commit or not, and must find out before it lets this copy lead again.
	Publish(Transfer) error
}

var errNoMirror = errors.New("the log is replicated, and was opened without its mirror, so it can only be read")

// SetMirror sends each later commit through m. Call it before the log is shared.
func (l *Log) SetMirror(m Mirror) { l.mirror = m }

// Mirrored reports whether the log is marked as one of several copies.
func (l *Log) Mirrored() bool { return l.mirrored.Load() }

// SetMirrored marks the log durably as one of several copies, or takes the mark
// away. A marked log refuses to commit without a mirror, since that would fork it.
func (l *Log) SetMirrored(mirrored bool) (err error) {
	if mirrored {
		err = l.files.replace(mirroredFile, nil)
	} else if err = ignoreNotExist(l.files.fs.Remove(l.files.path(mirroredFile))); err == nil {
		err = l.files.syncDir(".")
	}
	if err == nil {
		l.mirrored.Store(mirrored)
	}
	return err
}

func (l *Log) readMirrored() error {
	_, err := l.files.fs.Stat(l.files.path(mirroredFile))
	l.mirrored.Store(err == nil)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("finding whether the log is replicated: %w", err)
	}
	return nil
}

// Lead returns nil if this copy of the log may commit, which one without a mirror
// or a mark always may. Call it before deciding what to commit, since the log may
// have grown when it returns.
func (l *Log) Lead() error {
	switch {
	case l.host != nil:
		_, err := l.host.call(request{Op: opLead})
		return err
	case l.mirror != nil:
		return l.mirror.Lead()
	case l.Mirrored():
		return errNoMirror
	}
	return nil
}

// publish hands a pending commit to the mirror, if there is one.
func (l *Log) publish(p *pending) error {
	switch {
	case p.batch.empty(), l.mirror == nil && !l.Mirrored():
		return nil
	case l.mirror == nil:
		return errNoMirror
	}
	commit, err := pack(p.commit, p.batch.entries)
	if err != nil {
		return err
	}
	t := Transfer{Commit: commit}
	for _, h := range p.batch.attached {
		t.Attachments = append(t.Attachments, p.batch.attachments[h])
	}
	return l.mirror.Publish(t)
}
