package projections

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

var fileBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 64<<10) }}

// create writes one file of a bundle, and returns its entry for a manifest.
func (b *bundleWriter) create(name string, write func(io.Writer) error) (vtl.ArtifactRef, error) {
	path := filepath.Join(b.dir, filepath.FromSlash(name))
	file, err := os.Create(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			file, err = os.Create(path)
		}
	}
	if err != nil {
		return vtl.ArtifactRef{}, err
	}
	h := sha256.New()
	out, _ := fileBuffers.Get().(*bufio.Writer)
	defer fileBuffers.Put(out)
	out.Reset(io.MultiWriter(file, h))
	if err = write(out); err == nil {
		err = out.Flush()
	}
	return vtl.ArtifactRef{Path: name, SHA256: vtl.Digest(h.Sum(nil))}, errors.Join(err, file.Close())
}

// writeListed writes a day's files side by side, and lists them.
func (d *dayWriter) writeListed(files map[vtl.Artifact]func(io.Writer) error) error {
	var group errgroup.Group
	var mu sync.Mutex
	for kind, write := range files {
		group.Go(func() error {
			ref, err := d.create(kind.Path(d.date), write)
			mu.Lock()
			defer mu.Unlock()
			d.listed[kind.Key] = ref
			return err
		})
	}
	return group.Wait()
}

func writeBytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func writeJSON[T any](value T) func(io.Writer) error {
	return func(w io.Writer) error {
		return json.MarshalEncode(jsontext.NewEncoder(w, jsontext.WithIndent("  ")), value, json.Deterministic(true))
	}
}
