package verifier

import (
	"errors"
	"fmt"
	"iter"
	"sync"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A run ends at whichever it reaches first.
const (
	maxRunRecords = 1024
	maxRunBytes   = 256 << 10
)

// A recordRun is a copy of some records, for another core to hash and look up.
type recordRun struct {
	text     []byte
	ends     []int
	places   []recordPlace
	searches []search
}

var recordRuns = sync.Pool{New: func() any { return new(recordRun) }}

func newRecordRun() *recordRun {
	r, _ := recordRuns.Get().(*recordRun)
	r.text, r.ends, r.places, r.searches = r.text[:0], append(r.ends[:0], 0), r.places[:0], r.searches[:0]
	return r
}

func (r *recordRun) record(i int) []byte { return r.text[r.ends[i]:r.ends[i+1]] }

func (r *recordRun) lookUp(set *leafSet) *recordRun {
	for i := range r.places {
		r.searches = append(r.searches, search{leaf: vtl.Sum(r.record(i))})
	}
	set.find(r.searches)
	return r
}

// A recordPlace is where a record lies in a bundle.
type recordPlace struct {
	file   string
	number int // in a sequence, from 1; otherwise 0
}

func (p recordPlace) fault(category Category, err error) *Fault {
	if p.number > 0 {
		err = fmt.Errorf("record %d: %w", p.number, err)
	}
	return fault(category, p.file, err)
}

// runs yields the day's records. If it ends with an error, it names the file at fault.
func (d *dayCheck) runs(atFault *string) iter.Seq2[*recordRun, error] {
	return func(yield func(*recordRun, error) bool) {
		run, errStopped := newRecordRun(), errors.New("stopped")
		file, err := d.eachRecord(func(place recordPlace, item []byte) error {
			run.text = append(run.text, item...)
			run.ends, run.places = append(run.ends, len(run.text)), append(run.places, place)
			if len(run.places) == maxRunRecords || len(run.text) >= maxRunBytes {
				if !yield(run, nil) {
					return errStopped
				}
				run = newRecordRun()
			}
			return nil
		})
		*atFault = file
		if !errors.Is(err, errStopped) && yield(run, nil) && err != nil {
			yield(nil, err)
		}
	}
}
