package cpp

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// The bubble's clock moves only while everything waits, so no load can fail this.
func TestPrecheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pack, media, trust := opener(vector(t, "one-leaf.json")), opener(vector(t, "media.png")), vectorOptions(t)
		missing := func() (io.ReadCloser, error) { return nil, fs.ErrNotExist }
		slow := func() (io.ReadCloser, error) {
			time.Sleep(time.Second)
			return media()
		}
		l := newLedger(t, "c")
		embedded := opener(forge(t, l.pack(ScopeEvent, l.rich())))
		for _, c := range []struct {
			media, pack Opener
			opts        Options
			status      PrecheckStatus
			indicator   string
		}{
			{media, pack, trust, "PROVENANCE_AVAILABLE", "Provenance Available"},
			{opener([]byte("0")), embedded, l.trust(), "PROVENANCE_AVAILABLE", "Provenance Available (timestamp not independent)"},
			{media, pack, Options{}, "PROVENANCE_PARTIAL", ""},
			{media, nil, trust, "PROVENANCE_UNAVAILABLE", ""},
			{opener(nil), pack, trust, "PROVENANCE_UNAVAILABLE", ""},
			{missing, pack, trust, "VERIFICATION_ERROR", ""},
			{media, opener([]byte("{")), trust, "VERIFICATION_ERROR", ""},
			{slow, pack, trust, "VERIFICATION_TIMEOUT", ""},
		} {
			start := time.Now()
			got := Precheck(t.Context(), c.media, c.pack, c.opts)
			Equal(t, "status", got.Status, c.status)
			Equal(t, "indicator", got.Indicator, c.indicator)
			Equal(t, "within the budget", time.Since(start) <= 200*time.Millisecond, true)
		}
		time.Sleep(time.Second) // for the slow file
	})
}

func TestCancellationGivesNoVerdict(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Verify(ctx, vector(t, "one-leaf.json"), Options{})
	Equal(t, "from Verify", errors.Is(err, context.Canceled), true)
	_, err = Accept(ctx, vector(t, "one-leaf.json"), nil, Options{})
	Equal(t, "from Accept", errors.Is(err, context.Canceled), true)
}
