package cpp

import (
	"context"
	"io"
	"time"
)

// PrecheckBudget is how long [Precheck] may take (section 9.1).
const PrecheckBudget = 200 * time.Millisecond

// A PrecheckStatus is the outcome of the check before sharing.
type PrecheckStatus string

// The statuses of Table 22.
const (
	ProvenanceAvailable   PrecheckStatus = "PROVENANCE_AVAILABLE"   // VALID, and of this media
	ProvenancePartial     PrecheckStatus = "PROVENANCE_PARTIAL"     // VALID_WARNING, and of this media
	ProvenanceUnavailable PrecheckStatus = "PROVENANCE_UNAVAILABLE" // no pack, or one that does not hold
	VerificationTimeout   PrecheckStatus = "VERIFICATION_TIMEOUT"
	VerificationError     PrecheckStatus = "VERIFICATION_ERROR" // a file is unreadable, or the pack malformed
)

// A Prechecked is what [Precheck] found.
type Prechecked struct {
	Status PrecheckStatus

	// Indicator is the text to show. It is empty for any status but
	// ProvenanceAvailable: then show nothing, and share the media unchanged.
	Indicator string

	// Result is nil if verification did not finish.
	Result *Result
}

// Precheck tells whether media that is about to be shared has provenance
// (section 9). The pack is JSON, or nil if there is none. It never fails, and
// returns within [PrecheckBudget], opening and reading included. An Opener or a
// read that is blocked then is left to finish, and its file is closed after.
func Precheck(ctx context.Context, media, pack Opener, opts Options) Prechecked {
	if media == nil || pack == nil {
		return Prechecked{Status: ProvenanceUnavailable}
	}
	// The margin is for waking up and returning.
	ctx, cancel := context.WithTimeout(ctx, PrecheckBudget-10*time.Millisecond)
	defer cancel()
	done := make(chan Prechecked, 1)
	go func() { done <- prechecked(verifyFiles(ctx, media, pack, opts)) }()
	select {
	case found := <-done:
		if ctx.Err() == nil {
			return found
		}
	case <-ctx.Done():
	}
	return Prechecked{Status: VerificationTimeout}
}

func verifyFiles(ctx context.Context, media, pack Opener, opts Options) (*Result, error) {
	var text []byte
	err := pack.read(func(r io.Reader) (err error) {
		text, err = io.ReadAll(io.LimitReader(contextReader{ctx, r}, MaxPackSize+1))
		return err
	})
	if err != nil {
		return nil, err
	}
	err = media.read(func(r io.Reader) error {
		hash, err := HashMedia(ctx, r)
		opts.Media = []Hash{hash}
		return err
	})
	if err != nil {
		return nil, err
	}
	return Verify(ctx, text, opts)
}

func prechecked(r *Result, err error) Prechecked {
	switch {
	case err != nil:
		return Prechecked{Status: VerificationError}
	case r.Code == Valid && *r.Timestamp.Independent:
		return Prechecked{ProvenanceAvailable, ProvenanceIndicator, r}
	case r.Code == Valid:
		return Prechecked{ProvenanceAvailable, ProvenanceIndicator + " (timestamp not independent)", r}
	case r.Code == ValidWarning:
		return Prechecked{Status: ProvenancePartial, Result: r}
	case r.Failures[0].Check == CheckFormat:
		return Prechecked{Status: VerificationError, Result: r}
	}
	return Prechecked{Status: ProvenanceUnavailable, Result: r}
}
