package cli

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/verifier"
)

func describePack(p *verifier.PackReport) string {
	what := "event " + string(p.Event)
	if p.Event == "" {
		what = fmt.Sprintf("a %s with %s", p.Scope, textfile.Count(p.Captures, "active capture"))
	}
	return fmt.Sprintf("Evidence Pack of %s; the chain is %q, signed by the key %s", what, p.Chain, p.Key)
}

// statusWord words a channel's status. Section 9.3 of the Content Provenance Profile
// bars the usual word for the best one from what a person is shown about a pack.
func statusWord(r *verifier.Report, status verifier.Status) string {
	return either(r.Kind == verifier.KindPack && status == verifier.Verified, "proved", string(status))
}

// PackTrust reads the flags --tsa-root, --key and --legacy, for a command other than
// verify that checks a pack.
func PackTrust(c *Context) (verifier.Options, error) {
	opts := verifier.Options{SystemRoots: true, Legacy: c.Bool("legacy")}
	return opts, Usage(readSigners(c, &opts))
}
