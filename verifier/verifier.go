// Package verifier checks evidence offline: files and trust go in, and a report
// comes out. It opens no ledger and no connection.
//
// It reads day bundles of Verifiable Telemetry Ledgers (draft 04), as a folder or
// a zip archive with one day or many, and bare RFC 3161 timestamps. The kind of
// evidence is told from its content.
//
// # Trust
//
// Trust comes from Options, never from the evidence. What a manifest says about a
// check or a channel is a claim, and is worked out again.
//
// A channel is Verified only up to a trusted root. A sound proof with nothing to
// check it against is Skipped, and its time is not reported. Failed is always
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
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/bundle"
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

	// Require lists the channels that must be Verified.
	Require []Channel
	// Strict requires every channel of a bundle, and makes shortfalls against
	// the draft fatal.
	Strict bool

	// Digest, or else the file named by Data, is what a bare timestamp must be
	// over. A bundle must hold a day artifact that matches it.
	Digest []byte
	Data   string

	// Progress, if not nil, is told roughly how many of all bytes are read.
	Progress func(done, total uint64)
}

func (o Options) requires(c Channel) bool {
	return slices.Contains(o.Require, c) || c == TSA && len(o.TSARoots) > 0
}

// Verify checks the evidence at path. Evidence that does not hold gives a report
// and no error. An error means that there is no verdict: it wraps fs.ErrNotExist
// or ErrUnknownKind, or a file could not be read.
func Verify(ctx context.Context, path string, opts Options) (*Report, error) {
	for _, c := range opts.Require {
		if !slices.Contains(channels, c) {
			return nil, fmt.Errorf("%.20q is not a channel; use ots, tsa or peers", c)
		}
	}
	if opts.Data != "" {
		if _, err := os.Stat(opts.Data); err != nil {
			return nil, err
		}
	}
	kind, err := detect(path)
	switch {
	case err != nil:
		return nil, err
	case kind == KindTimestamp:
		return verifyTimestamp(path, opts)
	}
	report, err := verifyBundle(ctx, path, opts)
	if errors.Is(err, bundle.ErrNotBundle) {
		err = fmt.Errorf("%w: %w", ErrUnknownKind, err)
	}
	return report, err
}

func detect(path string) (Kind, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return "", err
	case info.IsDir():
		return KindDayBundle, nil
	case !info.Mode().IsRegular():
		return "", fmt.Errorf("%w: %s is not a regular file or a folder", ErrUnknownKind, path)
	}
	start, err := readStart(path, 512)
	switch {
	case err != nil:
		return "", err
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		return KindDayBundle, nil
	case tsa.Detect(start):
		return KindTimestamp, nil
	case filepath.Base(filepath.Dir(path)) == "day":
		return "", fmt.Errorf("%w: %s is only part of a bundle; verify the folder %s", ErrUnknownKind, path, filepath.Dir(filepath.Dir(path)))
	}
	return "", fmt.Errorf("%w: %s is neither a day bundle (a folder or a zip archive) nor an RFC 3161 timestamp", ErrUnknownKind, path)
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
