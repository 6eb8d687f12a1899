package verifier

import (
	"bytes"
	"errors"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/bundle"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A recordPool holds the records of a folder that several days share, as in the
// layout of the draft's section 5. Each day claims its own, and none may be left.
type recordPool struct {
	records map[vtl.Digest][]pooled // nil until the folder is read
	bad     string                  // a file that could not be read
	err     error
}

type pooled struct {
	recordPlace
	item []byte
}

func (b *bundleCheck) findSharedFolders() {
	b.shared = make(map[string]*recordPool)
	// A leaf takes 64 bytes of an artifact. The slack lets a few strays be named.
	const leafSize, slack = 64, 1000
	b.poolRoom = slack
	named, counted := make(map[string]bool), make(map[string]bool)
	for _, date := range b.bundle.Dates() {
		// The day's own checks report what is wrong with its manifest.
		if m, err := b.bundle.Manifest(date); err == nil && m.Bundle.Class != vtl.ClassC {
			if artifact, _ := bundle.Locate(m, vtl.DayCBOR, date); !counted[artifact] {
				counted[artifact] = true
				b.poolRoom += b.bundle.Size(artifact) / leafSize
			}
			dir, _ := bundle.RecordsDir(m)
			if named[dir] {
				b.shared[dir] = &recordPool{}
			}
			named[dir] = true
		}
	}
}

// eachInFolder calls visit with each record below dir, and names the file at fault.
func (b *bundleCheck) eachInFolder(dir string, visit func(recordPlace, []byte) error) (string, error) {
	for _, name := range b.bundle.RecordFiles(dir) {
		b.seen[name], b.asRecords[name] = true, true
		place, sequence := recordPlace{file: name}, strings.HasSuffix(name, vtl.SequenceSuffix)
		err := b.bundle.EachRecord(name, func(item []byte) error {
			if sequence {
				place.number++
			}
			return visit(place, item)
		})
		if err != nil {
			return name, err
		}
	}
	return "", nil
}

// eachRecord calls visit with each record that the bundle offers as the day's.
func (d *dayCheck) eachRecord(visit func(recordPlace, []byte) error) (file string, err error) {
	pool := d.shared[d.recordsDir]
	if pool == nil {
		return d.eachInFolder(d.recordsDir, visit)
	}
	if pool.records == nil {
		pool.records = make(map[vtl.Digest][]pooled)
		pool.bad, pool.err = d.eachInFolder(d.recordsDir, func(place recordPlace, item []byte) error {
			if d.poolRoom--; d.poolRoom < 0 {
				return errors.New("the folder holds more records than its days have leaves")
			}
			leaf := vtl.Sum(item)
			pool.records[leaf] = append(pool.records[leaf], pooled{place, bytes.Clone(item)})
			return nil
		})
	}
	if pool.err != nil {
		return pool.bad, pool.err
	}
	for _, leaf := range d.leaves {
		if waiting := pool.records[leaf]; len(waiting) > 0 {
			pool.records[leaf] = waiting[1:]
			if err := visit(waiting[0].recordPlace, waiting[0].item); err != nil {
				return waiting[0].file, err
			}
		}
	}
	return "", nil
}

// unclaimed returns the files with a record that is no day's.
func (p *recordPool) unclaimed() (files []string) {
	for _, waiting := range p.records {
		for _, record := range waiting {
			files = append(files, record.file)
		}
	}
	return files
}
