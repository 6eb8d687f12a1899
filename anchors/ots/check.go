package ots

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// maxLookups bounds the headers that one proof can have fetched.
const maxLookups = 32

// A HeaderSource is trusted to know which block is at each height of the best
// chain. [ParseHeaders], [Core] and [Esplora] give one.
type HeaderSource interface {
	// Header returns the header at a height. An error leaves that height
	// unchecked, and says nothing against a proof.
	Header(ctx context.Context, height uint64) ([80]byte, error)

	// String names the source for a report. It holds no credentials.
	String() string
}

// Trust is what the verifier brings to a check. The zero value verifies nothing.
type Trust struct {
	Headers HeaderSource // may be nil
	Network Network
}

// An Attestation is a block that shows a subject existed by some time.
type Attestation struct {
	Height    uint64
	Time      time.Time // in UTC; set by the miner, and may be two hours off
	BlockHash string    // as explorers print it
	Source    string    // the HeaderSource that vouches for the block
	Network   Network   // never empty; only Mainnet is evidence
}

// A PendingError reports a proof that is about the right subject but names no
// Bitcoin block yet. It proves nothing so far: anyone could have made it.
type PendingError struct {
	Calendars []string // where it says to ask; safe to print
}

func (e *PendingError) Error() string {
	return "the proof is not in a Bitcoin block yet; it waits for " + strings.Join(e.Calendars, ", ")
}

// An UncheckedError reports a proof that is about the right subject and names a
// block, but could not be compared with that block's header.
type UncheckedError struct {
	Reason  string
	Heights []uint64 // the Bitcoin blocks named, ascending; never present them as proved
}

func (e *UncheckedError) Error() string {
	return "unchecked proof: " + e.Reason
}

// Check returns the earliest block that proves subject, by the rules in the
// package comment. It never contacts a calendar.
//
// A [*PendingError] or an [*UncheckedError] means that nothing is proved and
// nothing was found wrong. Any other error means that the check failed.
func Check(ctx context.Context, proof []byte, subject Subject, trust Trust) (Attestation, error) {
	var err error
	if trust.Network, err = ParseNetwork(string(trust.Network)); err != nil {
		return Attestation{}, err
	}
	p, err := Parse(proof)
	if err != nil {
		return Attestation{}, err
	}
	if err := p.checkSubject(subject); err != nil {
		return Attestation{}, err
	}
	sites := p.root.sites(p.digest)
	switch claims := p.claimsAt(sites); {
	case len(claims.Heights) > 0:
		return trust.earliest(ctx, claims.Heights, inBitcoin(sites))
	case len(claims.Calendars) > 0:
		return Attestation{}, &PendingError{claims.Calendars}
	case p.root.has(notaryLitecoin), p.root.has(notaryEthereum):
		return Attestation{}, &UncheckedError{Reason: "it names only Litecoin or Ethereum blocks, which cannot be checked"}
	}
	return Attestation{}, errors.New("the proof has only attestations of an unknown kind: there is nothing to check or to wait for")
}

func (p *Proof) checkSubject(subject Subject) error {
	if subject == nil {
		return errors.New("no data or digest was given to compare with the proof")
	}
	hash, stamped := p.Subject()
	given, err := subject(hash)
	if err != nil {
		return err
	}
	if !bytes.Equal(given, stamped) {
		return fmt.Errorf("the proof is about something else: it stamps the %v digest %x, not %x", hash, stamped, given)
	}
	return nil
}

// earliest returns the first of heights at which one of blocks holds.
func (t Trust) earliest(ctx context.Context, heights []uint64, blocks []site) (Attestation, error) {
	var failure, doubt error // the first of each
	if err := checkRootSizes(blocks); err != nil {
		failure = fmt.Errorf("malformed proof: %w", err)
	}
	for i, height := range heights {
		if i == maxLookups {
			doubt = fmt.Errorf("it names %d blocks, and only the lowest %d are looked up", len(heights), maxLookups)
			break
		}
		if t.Headers == nil {
			doubt = fmt.Errorf("it names Bitcoin block %d, but no source of block headers was given", height)
			break
		}
		h, err := t.Headers.Header(ctx, height)
		if err != nil {
			doubt = cmp.Or(doubt, fmt.Errorf("no header for block %d from %s: %w", height, t.Headers, err))
			if isDown(err) || ctx.Err() != nil {
				break
			}
			continue
		}
		switch block, err := t.match(h, height, blocks); {
		case err == nil:
			return block, nil
		case errors.Is(err, errEarlyBlock):
			doubt = cmp.Or(doubt, err)
		default:
			failure = cmp.Or(failure, err)
		}
	}
	if failure != nil { // A doubt never hides a failure.
		return Attestation{}, failure
	}
	return Attestation{}, &UncheckedError{doubt.Error(), heights}
}

// match checks the header at a height against those of blocks that name it.
func (t Trust) match(h header, height uint64, blocks []site) (Attestation, error) {
	root := h.merkleRoot()
	if !slices.ContainsFunc(blocks, func(s site) bool { return s.height == height && bytes.Equal(s.msg, root[:]) }) {
		return Attestation{}, fmt.Errorf("the proof does not lead to the merkle root of block %d, which is %v according to %s", height, root, t.Headers)
	}
	if err := t.Network.checkWork(h, height); err != nil {
		return Attestation{}, fmt.Errorf("the header for block %d from %s is refused: %w", height, t.Headers, err)
	}
	return Attestation{height, h.time(), h.hash().String(), t.Headers.String(), t.Network}, nil
}

// checkRootSizes finds a Bitcoin attestation that no header could match.
func checkRootSizes(blocks []site) error {
	for _, s := range blocks {
		if len(s.msg) != len(bitcoinHash{}) {
			return fmt.Errorf("the path to block %d ends in %d bytes, which cannot be a merkle root", s.height, len(s.msg))
		}
	}
	return nil
}
