package site

import (
	"context"
	"io"
	"sync"

	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Ingested is what became of some frames.
type Ingested struct {
	scrolls.Tally
	Held      uint64 `json:"held"`      // rejected, but a resync will admit them
	Conflicts uint64 `json:"conflicts"` // rejected, since another frame has the counter
	Stray     uint64 `json:"stray"`     // accepted as late

	nulRuns uint64
}

// Add adds other to in.
func (in *Ingested) Add(other Ingested) {
	in.Tally.Add(other.Tally)
	in.Held += other.Held
	in.Conflicts += other.Conflicts
	in.Stray += other.Stray
	in.nulRuns += other.nulRuns
}

func (in *Ingested) count(f scrolls.Fate) {
	switch r := f.Rejection; {
	case f.Stray:
		in.Stray++
	case r != nil && r.Held != nil:
		in.Held++
	case r != nil && r.Conflict:
		in.Conflicts++
	}
}

const strayWarning = "%s lay over a year before the rest, and would have started the chain of days, so each is recorded as late, with its own time kept; where such times are meant, give --trust-times"

// Warnings says what the figures mean for the operator.
func (in *Ingested) Warnings() (warnings Warnings) {
	if in.Held > 0 {
		warnings.addf(`held %s; to make them records, ingest any other logs first, and then run: daybook device resync --all --reason "WHY"`, textfile.Count(in.Held, "authentic frame"))
	}
	if in.Conflicts > 0 {
		warnings.addf(`%s had a counter that another frame has, and can be no record; "daybook rejections" shows the values`, textfile.Count(in.Conflicts, "authentic frame"))
	}
	if in.Stray > 0 {
		warnings.addf(strayWarning, textfile.Count(in.Stray, "capture time"))
	}
	if in.nulRuns > 0 {
		warnings.addf("read past %s of NUL bytes, as a power cut leaves in a log; the gateway may have lost what it wrote there", textfile.Count(in.nulRuns, "run"))
	}
	return warnings
}

// Ingest admits the frames in r, as scrolls.Ledger.Ingest does.
func (s *Site) Ingest(ctx context.Context, r io.Reader, opts scrolls.IngestOptions) (result Ingested, err error) {
	text, tell := vtl.ShortenNULs(r), opts.Fate
	opts.Fate = func(f scrolls.Fate) {
		result.count(f)
		if tell != nil {
			tell(f)
		}
	}
	result.Tally, err = s.ledger.Ingest(ctx, text, opts)
	result.nulRuns = text.Runs()
	return result, err
}

// SurveyOf returns an IngestOptions.Survey of captures that can be read twice.
func (s *Site) SurveyOf(ctx context.Context, captures []InputFile) func() (stray.Times, error) {
	return sync.OnceValues(func() (times stray.Times, _ error) {
		for _, file := range captures {
			if err := file.Read(func(r io.Reader) error {
				lines, err := frames.Open(r, frames.WithTimes)
				if err != nil {
					return err
				}
				return s.ledger.SurveyTimes(ctx, &times, lines)
			}); err != nil {
				return times, err
			}
		}
		return times, nil
	})
}
