package verifier

import (
	"context"
	"io"
	"os"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// A PrecheckStatus is PROVENANCE_AVAILABLE, PROVENANCE_PARTIAL,
// PROVENANCE_UNAVAILABLE, VERIFICATION_TIMEOUT or VERIFICATION_ERROR.
type PrecheckStatus = cpp.PrecheckStatus

// A Prechecked is what Precheck found.
type Prechecked struct {
	Status PrecheckStatus `json:"status"`
	// Indicator is the text to show. It is empty for any status but
	// PROVENANCE_AVAILABLE: then show nothing, and share the file unchanged.
	Indicator string `json:"indicator,omitempty"`
}

// Precheck tells whether a file that is about to be shared has provenance, by
// section 9 of the Content Provenance Profile. The pack is the path of a pack in
// JSON, or empty if there is none. It never fails, and returns within 200 ms.
//
// Of opts, it passes over Media, Digest and Data.
func Precheck(ctx context.Context, media, pack string, opts Options) Prechecked {
	if pack == "" {
		return Prechecked{Status: cpp.ProvenanceUnavailable}
	}
	ctx, cancel := context.WithTimeout(ctx, cpp.PrecheckBudget)
	defer cancel()
	open := func(path string) cpp.Opener {
		return func() (io.ReadCloser, error) { return os.Open(path) }
	}
	found := cpp.Precheck(ctx, open(media), open(pack), opts.packPolicy())
	if found.Result == nil || !found.Result.Code.Holds() {
		return Prechecked{Status: found.Status}
	}
	tied := make(chan Overall, 1)
	go func() {
		report := packReport(ctx, found.Result, opts)
		report.conclude(opts)
		tied <- report.Overall
	}()
	select {
	case overall := <-tied:
		if overall == Failure {
			return Prechecked{Status: cpp.ProvenanceUnavailable}
		}
		return Prechecked{found.Status, found.Indicator}
	case <-ctx.Done():
		return Prechecked{Status: cpp.VerificationTimeout}
	}
}
