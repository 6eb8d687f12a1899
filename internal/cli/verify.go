package cli

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/textfile"
	"github.com/daybook-ledger/daybook/verifier"
)

// Verify returns the verify command. Its examples start with invoked.
func Verify(invoked string) *Command {
	return &Command{
		Name: "verify", Args: "PATH", MinArgs: 1, MaxArgs: 1,
		Summary: "check a bundle or a timestamp, offline",
		Help: `PATH is a day bundle (a folder or a zip archive) or an RFC 3161 timestamp.
Trust comes from these flags or from the system's roots, never from PATH.
Exit 0: the evidence holds. 1: it does not. 2: PATH is no evidence.`,
		Examples: []string{
			invoked + " bundle.zip --tsa-root authority.pem",
			invoked + " report.tsr --data report.pdf",
		},
		Flags: Flags(
			Strings("tsa-root", "trust the certificates in `PEM` instead of the system's, and require a timestamp"),
			Strings("crl", "take revocations from the list in `FILE`"),
			Strings("require", "fail unless `CHANNEL` (ots, tsa or peers) is verified"),
			Bool("strict", "require every channel, and fail on any shortfall against the specification"),
			String("digest", "the digest, in `HEX`, of what a timestamp is over, or of a day artifact"),
			String("data", "the `FILE` that a timestamp is over"),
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
	if err != nil {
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

func verifyOptions(c *Context) (opts verifier.Options, err error) {
	opts = verifier.Options{SystemRoots: true, Strict: c.Bool("strict"), Data: c.String("data")}
	if opts.TSARoots, err = readEach(c.StringSlice("tsa-root"), tsa.ParseCertificates); err != nil {
		return opts, err
	}
	if opts.CRLs, err = readEach(c.StringSlice("crl"), tsa.ParseCRLs); err != nil {
		return opts, err
	}
	if opts.Require, err = ParseList(c.StringSlice("require"), parseChannel); err != nil {
		return opts, err
	}
	digest, err := Parse(c, "digest", parseDigest)
	if digest != nil {
		opts.Digest = *digest
	}
	if digest != nil && c.IsSet("data") {
		err = errors.New("give --digest or --data, not both")
	} else if c.IsSet("data") && opts.Data == "" {
		err = errors.New("--data is empty")
	}
	return opts, err
}

func readEach[T any](paths []string, parse func([]byte) ([]T, error)) ([]T, error) {
	var all []T
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		some, err := parse(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, some...)
	}
	return all, nil
}

var channels = []verifier.Channel{verifier.OTS, verifier.TSA, verifier.Peers}

func parseChannel(name string) (verifier.Channel, error) {
	if c := verifier.Channel(strings.ToLower(name)); slices.Contains(channels, c) {
		return c, nil
	}
	return "", fmt.Errorf("%.20q is not a channel; use ots, tsa or peers", name)
}

func parseDigest(text string) ([]byte, error) {
	digest, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || !slices.Contains([]int{20, 32, 48, 64}, len(digest)) {
		return nil, errors.New("a digest is 64 hex digits for SHA-256, or 40, 96 or 128 for SHA-1, SHA-384 or SHA-512")
	}
	return digest, nil
}

func printReport(c *Context, r *verifier.Report) {
	if len(r.Days) > 0 {
		c.Printf("%s", describeBundle(r))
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
		rows = append(rows, []string{"  " + string(channel), string(state.Status), describeProof(state)})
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
		text += ", site " + r.Site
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
	if !state.RevocationChecked {
		text += "; revocation not checked"
	}
	return text
}
