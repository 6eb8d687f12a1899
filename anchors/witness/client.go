package witness

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
)

const (
	defaultTimeout = 30 * time.Second

	// maxRounds bounds the sizes tried on one witness. Two are enough unless its
	// size changes in between.
	maxRounds = 4
)

// ErrForked is wrapped by a [Fault] when a witness says that the log does not
// extend the one it cosigned before. Asking again does not help. The witness
// does not sign its refusal, so this is a warning and not a proof.
var ErrForked = errors.New("the ledger was restored from a backup or rewritten, or another ledger uses its key")

// A Client gathers cosignatures over c2sp.org/tlog-witness.
type Client struct {
	Policy  *Policy
	HTTP    *http.Client  // nil means http.DefaultClient; redirects are never followed
	Timeout time.Duration // for each witness, retries included; zero means 30 seconds
}

// A Fault is the reason why a witness gave no cosignature.
type Fault struct {
	Witness string // as the policy names it
	Err     error
}

// Cosigned is the outcome of asking a policy's witnesses. Its lists are in the
// policy's order.
type Cosigned struct {
	// Checkpoint bears the log's signature and the cosignatures that verified. It
	// is nil if none did.
	Checkpoint []byte
	Size       uint64   // of the log
	Witnesses  []string // those that cosigned
	Quorum     bool     // whether they make up the policy's quorum
	Faults     []Fault  // one for each that was asked and did not cosign
}

// Cosign signs the log's checkpoint and asks all the policy's witnesses that
// have a URL to cosign it, at the same time. A witness that fails is a [Fault],
// not an error. If ctx ends first, Cosign returns what it has and the cause.
//
// Witnesses never forget a checkpoint, so store the leaves durably first. Calls
// for one origin should not overlap: a shorter log that arrives second looks
// like a rollback.
func (c *Client) Cosign(ctx context.Context, log *Log) (Cosigned, error) {
	if c.Policy == nil {
		return Cosigned{}, errors.New("no witness policy is configured")
	}
	asked := slices.DeleteFunc(slices.Clone(c.Policy.witnesses), func(w peer) bool { return w.url == nil })
	if len(asked) == 0 {
		return Cosigned{}, errors.New(`the witness policy gives no URL; write "witness NAME KEY URL" for each witness to ask`)
	}
	signed, err := log.sign()
	if err != nil {
		return Cosigned{}, err
	}

	lines := make([]note.Signature, len(asked))
	errs := make([]error, len(asked))
	var group sync.WaitGroup
	for i, w := range asked {
		group.Go(func() { lines[i], errs[i] = c.ask(ctx, w, log, signed) })
	}
	group.Wait()

	result := Cosigned{Size: uint64(log.size)}
	for i, w := range asked {
		if errs[i] != nil {
			result.Faults = append(result.Faults, Fault{Witness: w.name, Err: errs[i]})
		} else {
			signed = fmt.Appendf(signed, "— %s %s\n", lines[i].Name, lines[i].Base64)
		}
	}
	if result.Witnesses, result.Quorum = Cosigners(signed, c.Policy); len(result.Witnesses) > 0 {
		result.Checkpoint = signed
	}
	if len(result.Faults) > 0 {
		return result, context.Cause(ctx)
	}
	return result, nil
}

// ask returns one witness's verified cosignature on the signed checkpoint.
func (c *Client) ask(ctx context.Context, w peer, log *Log, signed []byte) (note.Signature, error) {
	timeout := c.timeout()
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no answer within %v", timeout))
	defer cancel()

	// Start from nothing. A witness that knows better answers with its size.
	var old int64
	for range maxRounds {
		request, err := addCheckpointRequest(log, old, signed)
		if err != nil {
			return note.Signature{}, err
		}
		reply, err := c.post(ctx, w.url, request)
		if err != nil {
			return note.Signature{}, err
		}
		if reply.Status == http.StatusOK {
			return readCosignature(signed, reply.Body, w.key)
		}
		if old, err = nextSize(reply, log, old); err != nil {
			return note.Signature{}, err
		}
	}
	return note.Signature{}, errors.New("the witness keeps changing the size that it has seen of this log")
}

// addCheckpointRequest returns the request for a witness that has seen old leaves.
func addCheckpointRequest(log *Log, old int64, signed []byte) ([]byte, error) {
	request := fmt.Appendf(nil, "old %d\n", old)
	if old > 0 {
		hashes, err := tlog.ProveTree(log.size, old, &log.hashes)
		if err != nil {
			return nil, err
		}
		for _, hash := range hashes {
			request = fmt.Appendf(request, "%s\n", hash)
		}
	}
	return fmt.Appendf(request, "\n%s", signed), nil
}

// nextSize reads the refusal of a request that was made from size old. It
// returns the size to try next, or why there is none.
func nextSize(r exchange.Reply, log *Log, old int64) (int64, error) {
	size, err := strconv.ParseUint(strings.TrimSuffix(string(r.Body), "\n"), 10, 63)
	seen := int64(size)
	conflict := r.Status == http.StatusConflict
	hasSize := conflict && err == nil

	// A fork is a 422, except that version 1.0.0 of the protocol answers a second
	// root for one size with a 409, which need not give the size again.
	forked := r.Status == http.StatusUnprocessableEntity || hasSize && seen == old || conflict && old == log.size

	switch {
	case hasSize && seen > log.size:
		return 0, fmt.Errorf("the witness has seen %s of this log, and it now has %d: %w", countLeaves(seen), log.size, ErrForked)
	case hasSize && seen != old:
		return seen, nil
	case forked && old > 0:
		return 0, fmt.Errorf("the witness has seen %s of this log, and the log now starts differently: %w", countLeaves(old), ErrForked)
	case r.Status == http.StatusNotFound:
		return 0, fmt.Errorf("%w: check the URL, and that the witness trusts the log key %s", r.Status, log.signer.key)
	case r.Status == http.StatusForbidden:
		return 0, fmt.Errorf("%w: ask the witness's operator to trust the log key %s", r.Status, log.signer.key)
	case r.Status/100 == 3:
		return 0, fmt.Errorf("%w: redirects are not followed; put the witness's own URL in the policy", r.Status)
	}
	return 0, r.Status
}

// readCosignature returns the line in a witness's answer that its key verifies.
func readCosignature(signed, answer []byte, k key) (note.Signature, error) {
	// An answer that tries to add to the signed text leaves more than three lines
	// there, which no checkpoint has.
	c, err := parseCheckpoint(slices.Concat(signed, answer))
	if err != nil {
		return note.Signature{}, errors.New("the answer is not a list of cosignatures; check the URL")
	}
	cosignature, err := c.cosignedBy(k)
	if err != nil {
		return note.Signature{}, err
	}
	if cosignature == nil {
		return note.Signature{}, errors.New("the answer has no cosignature by the key that the policy gives for this witness")
	}
	return cosignature.line, nil
}
