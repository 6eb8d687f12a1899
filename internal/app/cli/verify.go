package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/verifier"
)

// Verify returns the verify command. Its examples start with invoked.
func Verify(invoked string) *Command {
	return &Command{
		Name: "verify", Args: "PATH", MinArgs: 1, MaxArgs: 1,
		Summary: "check evidence, offline",
		Help: `PATH is a day bundle (a folder or a zip archive), a ProofBundle, an Evidence Pack of
photos or videos (JSON or zipped), a Guardian anchor, or a timestamp (.tsr, .tst or
.ots). Only --bitcoin-rpc and --esplora use the network.
Trust comes from these flags or from the system's roots, never from PATH.
Exit 0: the evidence holds. 1: it does not. 2: PATH is no evidence, or of an
unsupported version.`,
		Examples: []string{
			invoked + " bundle.zip --tsa-root authority.pem",
			invoked + " proof.json --key guardian.pem --data report.pdf",
			invoked + " pack.json --media leak.jpg --key media.pem",
			invoked + " report.tsr --data report.pdf",
		},
		Flags: Flags(
			Strings("tsa-root", "trust the certificates in `PEM` instead of the system's, and require a timestamp"),
			Strings("crl", "take revocations from the list in `FILE`"),
			String("bitcoin-headers", "trust the block headers in `FILE`, one HEIGHT HEX on each line"),
			String("bitcoin-rpc", "trust the block headers of the Bitcoin Core node at `URL`"),
			String("bitcoin-cookie", "sign in to that node with its cookie `FILE`"),
			String("esplora", "trust the block headers of the Esplora server at `URL`"),
			String("bitcoin-network", "accept the cheap blocks of the test network `testnet|signet|regtest`"),
			String("witness-policy", "trust the log and the witnesses in `FILE`, and require their quorum"),
			Strings("key", "require a signature by a public key in `FILE`"),
			Strings("require", "fail unless the channel `ots|tsa|peers|independent` is proved; the last is any one from outside the site"),
			Bool("strict", "require every channel, and fail on any shortfall against the specification"),
			String("digest", "the digest, in `HEX`, of what a timestamp is over, a day artifact, or a file in a receipt"),
			String("data", "the `FILE` that a timestamp is over, or a document or day bundle that a receipt names"),
			Strings("media", "require `FILE` to be that of a capture in the pack"),
			Bool("legacy", "check a pack in one of the deprecated VeraSnap forms"),
		),
		Run: runVerify,
	}
}

func runVerify(c *Context) error {
	opts, err := verifyOptions(c)
	if err != nil {
		return Usage(err)
	}
	opts.Progress = c.Progress("verifying")
	report, err := verifier.Verify(c.Ctx(), c.Args().First(), opts)
	if errors.Is(err, verifier.ErrUnsupportedVersion) {
		return Usage(err)
	} else if err != nil {
		return err
	}
	for _, warning := range report.Warnings {
		c.Warnf("%s", warning)
	}
	printReport(c, report)
	if err := Result(c, report); err != nil || report.Overall == verifier.Success {
		return err
	}
	return ErrReported
}

func printReport(c *Context, r *verifier.Report) {
	switch {
	case len(r.Days) > 0:
		c.Printf("%s", describeBundle(r))
	case r.ProofBundle != nil:
		printProofBundle(c, r)
	case r.Pack != nil:
		c.Printf("%s", describePack(r.Pack))
	}
	var rows [][]string
	failed := func(check string) bool {
		return slices.ContainsFunc(r.Failures, func(f verifier.Fault) bool { return string(f.Check) == check })
	}
	for _, check := range r.Executed {
		if failed(string(check)) {
			rows = append(rows, []string{"  FAILED", string(check)})
		} else {
			rows = append(rows, []string{"  ok", string(check)})
		}
	}
	for _, skipped := range r.Skipped {
		rows = append(rows, []string{"  skipped", string(skipped.Check) + ": " + skipped.Reason})
	}
	c.Printf("Checks")
	c.Table(rows)

	rows = nil
	for _, channel := range channels {
		state := r.Channels[channel]
		rows = append(rows, []string{"  " + string(channel), statusWord(r, state.Status), describeProof(state)})
	}
	c.Printf("Channels")
	c.Table(rows)

	const shown = 20
	for i, f := range r.Failures {
		if i == 0 {
			c.Printf("Failures")
		} else if i == shown {
			c.Printf("  and %d more; --json lists all", len(r.Failures)-shown)
			break
		}
		c.Printf("  %s: %s", f.Category, f)
	}
	if r.Claim != "" {
		c.Printf("Claim: %s", strings.ReplaceAll(string(r.Claim), "_", " "))
	}
	if r.Standing != "" {
		c.Printf("Standing: %s", strings.ReplaceAll(string(r.Standing), "_", " "))
	}
	if r.Result != "" {
		c.Printf("Result: %s", r.Result)
	}
	c.Printf("%s: %s", Verdict(r.Overall), r.Summary)
}

// Verdict returns the word that starts a report's last line.
func Verdict(overall verifier.Overall) string {
	if overall == verifier.Success {
		return "OK"
	}
	return "FAILED"
}

func describeBundle(r *verifier.Report) string {
	text := "Bundle of " + r.Days[0].Date.String()
	if n := len(r.Days); n > 1 {
		text += fmt.Sprintf(" to %s (%s)", r.Days[n-1].Date, textfile.Count(n, "day"))
	}
	if r.Site != "" {
		text += ", site " + textfile.Name(r.Site)
	}
	if r.Class != "" {
		text += ", Class " + string(r.Class)
	}
	return text
}

func describeProof(state verifier.ChannelState) string {
	if state.Status != verifier.Verified {
		return ""
	}
	text := state.Time.UTC().Format(time.RFC3339Nano) + " by " + state.Authority
	if state.Root != "" {
		text += fmt.Sprintf("; root %q", state.Root)
	}
	if state.Source != "" {
		text += "; header from " + state.Source
	} else if state.Witnesses == nil && !state.RevocationChecked {
		text += "; revocation not checked"
	}
	return text
}
