package ots

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
)

const nonceSize = 16

// Stamp returns a pending proof for each SHA-256 digest, in order.
//
// It hides each digest behind its own nonce, joins them in a merkle tree, and
// sends only the tip, to all calendars at once. It waits until each has answered
// or timed out. One sound answer is enough; the other calendars are faults. The
// error is for no sound answer, or for a malformed URL or pattern in c.
func (c *Client) Stamp(ctx context.Context, digests ...[32]byte) (proofs []*Proof, faults []Fault, err error) {
	calendars, t, err := c.settings()
	switch {
	case err != nil:
		return nil, nil, err
	case len(calendars) == 0:
		return nil, nil, errors.New("no calendar is configured")
	case len(digests) == 0:
		return nil, nil, nil
	}
	tree := newBatch(digests)

	replies, errs := make([]node, len(calendars)), make([]error, len(calendars))
	var asking sync.WaitGroup
	for i, calendar := range calendars {
		if slices.Index(calendars, calendar) == i {
			asking.Go(func() { replies[i], errs[i] = t.submit(ctx, calendar, tree.tip(), tree.depth()) })
		}
	}
	asking.Wait()

	for i, err := range errs {
		if err != nil {
			faults = append(faults, Fault{c.Calendars[i], err})
			errs[i] = fmt.Errorf("%s: %w", c.Calendars[i], err)
		}
	}
	tip := merge(replies...)
	if !tip.has(notaryCalendar) {
		return nil, faults, fmt.Errorf("no calendar took the digest: %w", errors.Join(errs...))
	}
	proofs = tree.proofs(tip)
	// The first proof is the longest. It takes some twenty calendars, each with
	// the largest reply, to make it too long.
	if _, err := Parse(proofs[0].Bytes()); err != nil {
		return nil, faults, fmt.Errorf("the replies do not fit in one proof: %w", err)
	}
	return proofs, faults, nil
}

// submit returns a calendar's promise for a tip, to go depth operations below a
// proof's root.
func (t transport) submit(ctx context.Context, calendar address, tip []byte, depth int) (node, error) {
	body, err := t.ask(ctx, http.MethodPost, calendar, "digest", tip)
	if err != nil {
		return node{}, err
	}
	reply, err := parseReply(body, tip, depth)
	switch {
	case err != nil:
		return node{}, err
	case reply.has(notaryBitcoin):
		return node{}, errors.New("the reply names a Bitcoin block, though none can hold a digest this new")
	case !reply.has(notaryCalendar):
		return node{}, errors.New("the reply names no calendar to come back to")
	}
	return reply, nil
}

// A batch is a merkle tree over digests, each hashed with a nonce. Neighbours
// pair from the left, and an odd one out moves up as it is.
type batch struct {
	digests [][32]byte
	nonces  []byte
	levels  [][][32]byte // from the leaves to the tip
}

func newBatch(digests [][32]byte) batch {
	b := batch{digests: digests, nonces: make([]byte, len(digests)*nonceSize)}
	rand.Read(b.nonces)
	level := make([][32]byte, len(digests))
	for i, digest := range digests {
		level[i] = sha256.Sum256(slices.Concat(digest[:], b.nonce(i)))
	}
	b.levels = append(b.levels, level)
	for len(level) > 1 {
		var above [][32]byte
		for pair := range slices.Chunk(level, 2) {
			parent := pair[0]
			if len(pair) == 2 {
				parent = sha256.Sum256(slices.Concat(pair[0][:], pair[1][:]))
			}
			above = append(above, parent)
		}
		level = above
		b.levels = append(b.levels, level)
	}
	return b
}

func (b batch) nonce(i int) []byte { return b.nonces[i*nonceSize:][:nonceSize] }
func (b batch) tip() []byte        { return b.levels[len(b.levels)-1][0][:] }

// depth returns the most operations between a digest and the tip.
func (b batch) depth() int { return 2 * len(b.levels) }

// proofs returns each digest's proof, given the node at the tip. Proofs share the
// nodes that their paths have in common, so the work is linear.
func (b batch) proofs(tip node) []*Proof {
	hash := op{tag: opSHA256}
	above := []node{tip}
	for _, level := range slices.Backward(b.levels[:len(b.levels)-1]) {
		nodes := make([]node, len(level))
		for i := range level {
			switch parent := above[i/2]; {
			case i%2 == 1:
				nodes[i] = parent.behind(op{opPrepend, string(level[i-1][:])}, hash)
			case i+1 < len(level):
				nodes[i] = parent.behind(op{opAppend, string(level[i+1][:])}, hash)
			default:
				nodes[i] = parent
			}
		}
		above = nodes
	}
	proofs := make([]*Proof, len(b.digests))
	for i, digest := range b.digests {
		proofs[i] = &Proof{opSHA256, digest[:], above[i].behind(op{opAppend, string(b.nonce(i))}, hash)}
	}
	return proofs
}
