package eventlog

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"golang.org/x/sync/errgroup"
	"lukechampine.com/blake3"
)

const (
	attachmentsDir = "attachments"
	stagedDir      = "staged"
)

// What the store holds for an attachment.
var markHeld, markErased = []byte{1}, []byte{0}

// ErrErased means that a commit has erased the attachment.
var ErrErased = errors.New("the attachment was erased")

func attachmentPath(h Hash) string { return path.Join(attachmentsDir, h.String()[:2], h.String()) }
func stagedPath(h Hash) string     { return path.Join(stagedDir, h.String()) }

// Attachment returns the bytes that were attached under h, or ErrErased.
func (l *Log) Attachment(h Hash) ([]byte, error) {
	// The lock keeps a commit from moving the file between these two reads.
	l.mu.Lock()
	mark, markErr := l.source.get(attachmentKey(h))
	data, err := l.files.read(attachmentPath(h))
	if l.host != nil && markErr == nil && errors.Is(err, fs.ErrNotExist) {
		// The host, which the lock does not hold up, marks a file before removing it.
		mark, markErr = l.source.get(attachmentKey(h))
	}
	l.mu.Unlock()
	switch {
	case markErr != nil:
		return nil, markErr
	case mark == nil:
		return nil, fmt.Errorf("nothing is attached under %s", h)
	case bytes.Equal(mark, markErased):
		return nil, ErrErased
	case errors.Is(err, fs.ErrNotExist):
		return nil, damaged("attachment %s is missing", h)
	case err != nil:
		return nil, err
	case blake3.Sum256(data) != h:
		return nil, damaged("attachment %s does not match its hash", h)
	}
	return data, nil
}

func (l *Log) markAttachments(p *pending) error {
	for _, h := range p.batch.attached {
		p.set(attachmentKey(h), markHeld)
	}
	for _, h := range p.batch.erased {
		mark, err := l.source.get(attachmentKey(h))
		if err != nil {
			return err
		}
		if _, again := p.batch.attachments[h]; again || mark == nil {
			return fmt.Errorf("cannot erase %s: only an attachment of an earlier commit can be erased", h)
		}
		p.set(attachmentKey(h), markErased)
	}
	return nil
}

// stageAttachments makes a batch's attachments durable before its commit is.
func (l *Log) stageAttachments(b *Batch) error {
	if len(b.attachments) == 0 {
		return nil
	}
	// Syncs that overlap share the disk's flushes.
	const overlap = 16
	var group errgroup.Group
	group.SetLimit(overlap)
	for h, data := range b.attachments {
		group.Go(func() error { return l.files.write(stagedPath(h), data) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return l.files.syncDir(stagedDir)
}

// settleAttachments moves a durable commit's attachments into place and removes
// those that it erases. It can be repeated, and it ends before the next commit
// starts, so only the last commit can ever be unsettled.
func (l *Log) settleAttachments(c Commit) error {
	if len(c.attached)+len(c.erased) == 0 {
		return nil
	}
	f, touched := l.files, make(map[string]bool)
	for _, h := range c.attached {
		dir := path.Dir(attachmentPath(h))
		if err := f.mkdir(dir); err != nil {
			return err
		}
		if err := ignoreNotExist(l.moveStaged(h)); err != nil {
			return err
		}
		touched[dir] = true
	}
	for _, h := range c.erased {
		if err := ignoreNotExist(f.fs.Remove(f.path(attachmentPath(h)))); err != nil {
			return err
		}
		touched[path.Dir(attachmentPath(h))] = true
	}
	for dir := range touched {
		if err := ignoreNotExist(f.syncDir(dir)); err != nil {
			return err
		}
	}
	// The new names are durable before the old ones are durably gone.
	if err := f.syncDir(attachmentsDir); err != nil {
		return err
	}
	return f.syncDir(stagedDir)
}

func (l *Log) moveStaged(h Hash) error {
	return l.files.fs.Rename(l.files.path(stagedPath(h)), l.files.path(attachmentPath(h)))
}

// recoverAttachments completes the last commit, and removes what was staged for
// a commit that never came: no event could erase it later.
func (l *Log) recoverAttachments(last Commit) error {
	// A copy made with a tool that drops empty folders lacks these.
	if err := errors.Join(l.files.mkdir(stagedDir), l.files.mkdir(attachmentsDir)); err != nil {
		return err
	}
	names, err := l.files.fs.List(l.files.path(stagedDir))
	if err != nil {
		return err
	}
	wanted := make(map[string]bool)
	for _, h := range last.attached {
		wanted[h.String()] = true
	}
	for _, name := range names {
		// The lost commit may have been staging the same bytes again.
		data, err := l.files.read(path.Join(stagedDir, name))
		if err == nil && (!wanted[name] || Hash(blake3.Sum256(data)).String() != name) {
			err = l.files.fs.Remove(l.files.path(path.Join(stagedDir, name)))
		}
		if err != nil {
			return err
		}
	}
	if len(names) > 0 {
		if err := l.files.syncDir(stagedDir); err != nil {
			return err
		}
	}
	return l.settleAttachments(last)
}
