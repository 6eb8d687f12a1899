package console

import (
	"crypto/rand"
	"slices"
	"sync"
	"time"
)

const (
	pendingFileLife = time.Hour
	maxPendingFiles = 4
)

// A pendingFile waits in memory between its upload and its import.
type pendingFile struct {
	// ID ties a form to the file that it previewed, though another tab uploads another.
	ID, Name string
	token    string
	content  []byte
	uploaded time.Time
}

// pendingFiles has the latest file of each token, oldest first.
type pendingFiles struct {
	mu    sync.Mutex
	files []pendingFile
}

func (p *pendingFiles) keep(token, name string, content []byte, now time.Time) pendingFile {
	p.mu.Lock()
	defer p.mu.Unlock()
	file := pendingFile{ID: rand.Text(), Name: name, token: token, content: content, uploaded: now}
	p.files = append(slices.DeleteFunc(p.files, func(f pendingFile) bool { return f.token == token }), file)
	p.files = slices.Delete(p.files, 0, max(0, len(p.files)-maxPendingFiles))
	return file
}

func (p *pendingFiles) find(token, id string, now time.Time) (pendingFile, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.files = slices.DeleteFunc(p.files, func(f pendingFile) bool { return now.Sub(f.uploaded).Abs() > pendingFileLife })
	for _, f := range p.files {
		if f.token == token && f.ID == id {
			return f, true
		}
	}
	return pendingFile{}, false
}
