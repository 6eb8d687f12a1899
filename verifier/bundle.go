package verifier

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"sync"

	"github.com/daybook-ledger/daybook/internal/format/bundle"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// The checks that span a bundle's days.
const (
	checkChain    vtl.Check = "x-day-chain"
	checkExpected vtl.Check = "x-expected-digest"
)

// A bundleCheck is what the days of one bundle share.
type bundleCheck struct {
	bundle *bundle.Bundle
	opts   Options
	// seen holds the files that were compared with a day artifact. Being listed in
	// a manifest does not count, since nothing vouches for that.
	seen      map[string]bool
	shared    map[string]*recordPool // folders of records that several days name
	asRecords map[string]bool        // those of them that were read as records
	artifacts map[string]bool        // files that a day has taken as its own
	digests   map[string]vtl.Digest
	poolRoom  int64 // how many more records the shared folders may hold
}

func verifyBundle(ctx context.Context, path string, opts Options) (*Report, error) {
	r := &Report{Kind: KindDayBundle, Findings: newFindings()}
	files, err := bundle.Open(path)
	switch {
	case errors.Is(err, bundle.ErrUnsafe):
		r.ran(vtl.CheckDisclosure, fault(UnsafeBundle, "", err))
		r.skipRest(vtl.StandardChecks(), "not run, because the bundle was refused")
		r.Summary = failureSummary(r.Failures)
		return r, nil
	case errors.Is(err, bundle.ErrNotBundle):
		return nil, fmt.Errorf("%w: %w", ErrUnknownKind, err)
	case err != nil:
		return nil, err
	}
	defer func() { _ = files.Close() }() // nothing was written
	watch(ctx, files, opts.Progress)

	b := &bundleCheck{
		bundle: files, opts: opts,
		seen: make(map[string]bool), asRecords: make(map[string]bool), artifacts: make(map[string]bool), digests: make(map[string]vtl.Digest),
	}
	b.findSharedFolders()
	for _, date := range files.Dates() {
		r.Days = append(r.Days, b.checkDay(ctx, date))
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	r.sumUpDays()
	if err := b.checkWhole(r); err != nil {
		return nil, err
	}
	r.refuseKeys(opts)
	r.limitEmptyDays()
	r.limitLateness()
	r.Summary = r.bundleSummary()
	if first, last := r.Days[0].Date, r.Days[len(r.Days)-1].Date; r.Overall == Success && first == last {
		r.Summary += fmt.Sprintf(" It is the day %s of site %s.", first, textfile.Name(r.Site))
	} else if r.Overall == Success {
		r.Summary += fmt.Sprintf(" It runs from %s to %s at site %s.", first, last, textfile.Name(r.Site))
	}
	return r, nil
}

// watch makes reads of a bundle report progress, and stop when ctx ends.
func watch(ctx context.Context, files *bundle.Bundle, progress func(done, total uint64)) {
	var done, total uint64
	for _, name := range files.Names() {
		total += uint64(files.Size(name))
		if path.Ext(name) != ".cbor" { // hashed for the manifest, then read
			total += uint64(files.Size(name))
		}
	}
	var mu sync.Mutex
	files.OnRead = func(n int) error {
		mu.Lock()
		defer mu.Unlock()
		done += uint64(n)
		if progress != nil {
			progress(min(done, total), total)
		}
		return ctx.Err()
	}
}

// digestOf hashes a file once, however often manifests list it.
func (b *bundleCheck) digestOf(name string) (digest vtl.Digest, err error) {
	if digest, ok := b.digests[name]; ok {
		return digest, nil
	}
	err = b.bundle.Read(name, func(r io.Reader) (err error) {
		digest, err = hash(r)
		return err
	})
	if err == nil {
		b.digests[name] = digest
	}
	return digest, err
}

func hash(r io.Reader) (vtl.Digest, error) {
	h := sha256.New()
	_, err := io.Copy(h, r)
	return vtl.Digest(h.Sum(nil)), err
}

// checkWhole runs the checks that need every day to hold.
func (b *bundleCheck) checkWhole(r *Report) error {
	expected, err := b.opts.expectedDigest()
	if err != nil {
		return err
	}
	var steps []step
	if len(r.Days) > 1 {
		steps = append(steps, step{checkChain, r.checkChain})
	}
	if expected != nil {
		steps = append(steps, step{checkExpected, func() *Fault {
			if slices.ContainsFunc(r.Days, func(d DayReport) bool { return bytes.Equal(d.SHA256[:], expected) }) {
				return nil
			}
			return faultf(DigestMismatch, "", "no day artifact in the bundle has the SHA-256 %x", expected)
		}})
	}
	daysHold := r.Overall == Success
	for _, s := range steps {
		if daysHold {
			r.ran(s.check, s.run())
		} else {
			r.skip(s.check, "not run, because a day does not hold")
		}
	}
	if daysHold {
		b.checkStrays(r)
	}
	return nil
}

func (o Options) expectedDigest() ([]byte, error) {
	if o.Digest != nil || o.Data == "" {
		return o.Digest, nil
	}
	file, err := os.Open(o.Data)
	if err != nil {
		return nil, err
	}
	digest, err := hash(file)
	return digest[:], errors.Join(err, file.Close())
}

// checkChain checks that each day follows the one before it (VTL 4.7).
func (r *Report) checkChain() *Fault {
	var gaps []string
	for i := 1; i < len(r.Days); i++ {
		before, day := &r.Days[i-1], &r.Days[i]
		var found *Fault
		switch gap := day.Date-before.Date > 1; {
		case day.Site != before.Site:
			found = faultf(ChainMismatch, "", "it is of site %.80q, but %s is of site %.80q", day.Site, before.Date, before.Site)
		case day.PrevRoot != before.Root && gap:
			found = faultf(ChainMismatch, "", "it does not follow %s; the days between them are missing", before.Date)
		case day.PrevRoot != before.Root:
			found = faultf(ChainMismatch, "", "its prev_day_root is not the day_root of %s", before.Date)
		case gap:
			// All empty days have one root, so the chain cannot rule this out.
			gaps = append(gaps, fmt.Sprintf("between %s and %s", before.Date, day.Date))
		}
		if found != nil {
			found.Date = &day.Date
			return found
		}
	}
	if len(gaps) > 0 {
		r.flaw("the bundle has no day %s: the chain does not show what the site closed on the missing days", listOf(gaps, func(gap string) string { return gap }))
	}
	return nil
}
