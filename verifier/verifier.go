// Package verifier checks evidence offline: files and trust go in, and a report
// comes out. It opens no ledger, and no connection unless Options.Bitcoin does.
//
// It reads day bundles of Verifiable Telemetry Ledgers (draft 04), as a folder or
// a zip archive with one day or many; ProofBundles (1.1.0); Evidence Packs of the
// Content Provenance Profile (draft 02), in JSON or zipped; Guardian anchors; and
// bare RFC 3161 and OpenTimestamps proofs. The kind of evidence is told from its
// content.
//
// # Trust
//
// Trust comes from Options, never from the evidence. What a manifest says about a
// check or a channel is a claim, and is worked out again.
//
// A channel is Verified only up to a trusted root, header or key. A sound proof
// with nothing to check it against is Skipped, and its time is not reported. Failed is always
// fatal. Any other status is a warning, unless the channel is required.
//
// # Scope
//
// Success means that the files agree with one another and with the proofs that
// were verified. It does not mean that the readings are complete or true, and
// without a verified independent timestamp it does not rule out that the whole
// bundle was made afresh. Report.Summary says what was shown.
package verifier

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/format/bundle"
)

// ErrUnknownKind means that a path holds no evidence of any known kind.
var ErrUnknownKind = errors.New("no evidence of a known kind")

// Options are the verifier's trust and policy. The zero value trusts no one and
// requires no channel.
type Options struct {
	// TSARoots are the certificates that a timestamp must lead to. Naming any
	// requires the TSA channel, and sets KnownRoots and SystemRoots aside.
	TSARoots []*x509.Certificate
	// KnownRoots and SystemRoots are trusted without requiring the channel.
	KnownRoots  []*x509.Certificate
	SystemRoots bool
	// CRLs are the only source of revocations.
	CRLs []*x509.RevocationList

	// Bitcoin gives the block headers that an OpenTimestamps proof must lead to.
	Bitcoin ots.Trust

	// WitnessPolicy gives the keys and the quorum of the peers, and requires that
	// channel. Without it, KnownPolicies are tried, which do not require it.
	WitnessPolicy *witness.Policy
	KnownPolicies []*witness.Policy

	// Keys are the public keys that may have signed the evidence. Naming any
	// requires a signature by one of them, so evidence that bears none fails. In a
	// pack they pin the signer of its events, and under Strict its Guardian too.
	Keys []crypto.PublicKey

	// Require lists the channels that must be Verified, and may hold Independent.
	Require []Channel
	// Strict requires every channel of a bundle, and makes shortfalls against
	// the draft fatal. Of a pack it requires timestamps, and of a whole chain x-daybook.
	Strict bool

	// Digest, or else the file named by Data, is what a bare timestamp must be
	// over. A day bundle must hold a day artifact that matches it, and a
	// ProofBundle a receipt that names it. For a pack it is one more of Media.
	Digest []byte
	Data   string

	// Media are files, each of which must be that of a capture in an Evidence Pack.
	// Evidence of another kind fails if any is named.
	Media []string
	// Legacy lets the deprecated VeraSnap forms of a pack be checked.
	Legacy bool

	// Progress, if not nil, is told roughly how many of all bytes are read.
	Progress func(done, total uint64)
}

func (o Options) requires(c Channel) bool {
	return slices.Contains(o.Require, c) || c == TSA && len(o.TSARoots) > 0 || c == Peers && o.WitnessPolicy != nil
}

// Verify checks the evidence at path. Evidence that does not hold gives a report
// and no error. An error means that there is no verdict: it wraps fs.ErrNotExist,
// ErrUnknownKind or ErrUnsupportedVersion, or a file could not be read.
func Verify(ctx context.Context, path string, opts Options) (*Report, error) {
	for _, c := range opts.Require {
		if !slices.Contains(channels, c) && c != Independent {
			return nil, fmt.Errorf("%.20q is not a channel; use ots, tsa or peers, or independent for any", c)
		}
	}
	if opts.Data != "" {
		if _, err := os.Stat(opts.Data); err != nil {
			return nil, err
		}
	}
	for _, media := range opts.Media {
		if _, err := os.Stat(media); err != nil {
			return nil, err
		}
	}
	if opts.WitnessPolicy != nil && !opts.WitnessPolicy.NamesLog() {
		return nil, errors.New("the witness policy names no log; add the line \"log KEY\" with the site's key")
	}
	verify, err := detect(path)
	if err != nil {
		return nil, err
	}
	report, err := verify(ctx, path, opts)
	if errors.Is(err, ErrUnknownKind) && bundle.HasSegments(path) {
		err = fmt.Errorf("%w: %s is of a later version of the telemetry draft, with segments in place of days, and this program reads draft 04; nothing was checked", ErrUnsupportedVersion, path)
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	report.refuseMedia(opts)
	report.conclude(opts)
	return report, nil
}

// A verifyFunc checks one kind of evidence.
type verifyFunc func(ctx context.Context, path string, opts Options) (*Report, error)

func detect(path string) (verifyFunc, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return verifyBundle, nil
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%w: %s is not a regular file or a folder", ErrUnknownKind, path)
	}
	start, err := readStart(path, 512)
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		return verifyZip, nil
	case tsa.Detect(start):
		return verifyTimestamp(TSA), nil
	case ots.Detect(start):
		return verifyTimestamp(OTS), nil
	}
	return verifyJSON, nil
}

func unknownKind(path string) error {
	if filepath.Base(filepath.Dir(path)) == "day" {
		return fmt.Errorf("%w: %s is only part of a bundle; verify the folder %s", ErrUnknownKind, path, filepath.Dir(filepath.Dir(path)))
	}
	return fmt.Errorf("%w: %s is no day bundle (a folder or a zip archive), ProofBundle, Evidence Pack, Guardian anchor or timestamp", ErrUnknownKind, path)
}

// readStart returns up to n bytes from the start of a file.
func readStart(path string, n int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, n))
	return data, errors.Join(err, file.Close())
}
