package site

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A witnessPolicy is the operator's policy, for the site's present witness log.
type witnessPolicy struct {
	*witness.Policy
	origin string
}

// readPolicy also returns the policy's witnesses and quorum with no URL, which
// may hold a password, and no log.
func readPolicy(path string) (_ *witness.Policy, public string, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, "", err
	}
	policy, err := witness.ParsePolicy(data)
	if err == nil {
		data, err = textfile.ReadAll(bytes.NewReader(data), witness.MaxSize)
	}
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", path, err)
	}
	var text strings.Builder
	for line := range strings.FieldsFuncSeq(string(data), func(r rune) bool { return r == '\n' || r == '\r' }) {
		words := strings.Fields(line)
		if i := slices.IndexFunc(words, func(word string) bool { return strings.HasPrefix(word, "#") }); i >= 0 {
			words = words[:i]
		}
		if len(words) > 3 && words[0] == "witness" {
			words = words[:3]
		}
		if len(words) > 0 && words[0] != "log" {
			fmt.Fprintln(&text, strings.Join(words, " "))
		}
	}
	return policy, text.String(), nil
}

// cosigners returns who in the policy has cosigned a proof of the present log.
func (p *witnessPolicy) cosigners(held *projections.Cosignatures) (names []string, quorum bool) {
	if p == nil || held == nil {
		return nil, false
	}
	_, checkpoint, _ := bytes.Cut(held.Proof, []byte("\n\n"))
	if !bytes.HasPrefix(checkpoint, []byte(p.origin+"\n")) {
		return nil, false
	}
	return witness.Cosigners(checkpoint, p.Policy)
}

// anchorPeers has the witness log cosigned if any subject lacks a quorum, and keeps
// a proof for each that gains by it. A subject keeps its first proof with a quorum,
// since that has the earliest time.
func (r *anchorRun) anchorPeers(ctx context.Context) error {
	policy, public, err := readPolicy(r.settings.WitnessPolicy)
	if err != nil {
		return err
	}
	log, leaves, key, err := r.ledger.WitnessLog()
	if err != nil {
		return err
	}
	origin, _, _ := strings.Cut(key, "+")
	r.policy = &witnessPolicy{policy, origin}
	if !slices.ContainsFunc(r.subjects, func(s subject) bool {
		state, _ := r.stateOfPeers(s.Anchors)
		return state != Anchored
	}) {
		return nil
	}

	cosigned, err := (&witness.Client{Policy: policy}).Cosign(ctx, log)
	for _, fault := range cosigned.Faults {
		r.faultf("peers: witness %s: %v", fault.Witness, fault.Err)
		r.Forked = r.Forked || errors.Is(fault.Err, witness.ErrForked)
	}
	if err != nil || cosigned.Checkpoint == nil {
		return err
	}
	var events []scrolls.Anchor
	i := 0 // the subjects are some of the leaves, in the same order
	for _, s := range r.subjects {
		for leaves[i].Subject != s.name {
			i++
		}
		if names, quorum := r.policy.cosigners(s.Peers); quorum || !cosigned.Quorum && len(cosigned.Witnesses) <= len(names) {
			continue
		}
		proof, err := log.Prove(uint64(i), cosigned.Checkpoint)
		if err != nil {
			return err
		}
		events = append(events, &scrolls.Cosigned{
			Stamped: leaves[i], Proof: proof, Witnesses: cosigned.Witnesses, Quorum: cosigned.Quorum, Policy: "log " + key + "\n" + public,
		})
	}
	return r.record(events...)
}

func (r *anchorRun) stateOfPeers(a projections.Anchors) (State, fmt.Stringer) {
	switch names, quorum := r.policy.cosigners(a.Peers); {
	case quorum:
		return Anchored, &projections.Cosignatures{Witnesses: names, Quorum: true}
	case len(names) > 0:
		return Pending, &projections.Cosignatures{Witnesses: names}
	}
	return Failed, nil
}
