package ots

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
)

// maxCalendarsAtOnce bounds the connections that a proof can have opened.
const maxCalendarsAtOnce = 16

// Upgrade asks calendars for the paths from pending attestations to Bitcoin, and
// merges them into the proofs. It reports which proofs changed. A new path is a
// claim like any other until [Check] has seen it.
//
// Calendars are asked concurrently, each once for each commitment however many
// proofs share it, and no more once it is found to be down. One that has no path
// yet is no fault. One that is off the allowlist, down, or unsound is one fault,
// and a bad reply changes nothing.
//
// The error is for a malformed URL or pattern in c, or for the end of ctx. What
// came before that end is merged and reported.
func (c *Client) Upgrade(ctx context.Context, proofs ...*Proof) (changed []bool, faults []Fault, err error) {
	changed = make([]bool, len(proofs))
	_, t, err := c.settings()
	if err != nil {
		return changed, nil, err
	}
	visits := planVisits(proofs, t.follow)

	var asking sync.WaitGroup
	turns := make(chan struct{}, maxCalendarsAtOnce)
	for _, v := range visits {
		turns <- struct{}{}
		asking.Go(func() {
			v.run(ctx, t)
			<-turns
		})
	}
	asking.Wait()

	for _, v := range visits {
		for _, w := range v.wants {
			if reply, ok := v.replies[string(w.msg)]; ok {
				grew, err := proofs[w.proof].graft(w.path, reply)
				changed[w.proof] = changed[w.proof] || grew
				v.err = cmp.Or(v.err, err)
			}
		}
		if v.err != nil {
			faults = append(faults, Fault{v.uri, v.err})
		}
	}
	return changed, faults, ctx.Err()
}

// A visit is all the business with one calendar.
type visit struct {
	uri      string
	calendar address
	wants    []want          // none, if the calendar may not be contacted
	replies  map[string]node // by commitment
	err      error           // the first
}

// A want is a pending attestation in one of the proofs.
type want struct {
	site
	proof int
}

func planVisits(proofs []*Proof, allowed allowlist) []*visit {
	var visits []*visit
	byURL := make(map[string]*visit)
	for i, p := range proofs {
		for _, s := range p.unanswered() {
			key := s.text
			calendar, err := parseAddress(s.text)
			if err == nil {
				key = calendar.join("").String()
				if !allowed.allows(calendar) {
					err = errors.New("not contacted, because it is not on the allowlist of calendars")
				}
			}
			v := byURL[key]
			if v == nil {
				v = &visit{uri: s.text, calendar: calendar, replies: make(map[string]node), err: err}
				visits, byURL[key] = append(visits, v), v
			}
			if err == nil {
				v.wants = append(v.wants, want{s, i})
			}
		}
	}
	return visits
}

// unanswered returns the pending attestations that are worth asking about.
//
// A Bitcoin attestation below one is normally that calendar's answer. But where
// two calendars lie on one path it may be the other's, and false, so then all are
// asked.
func (p *Proof) unanswered() []site {
	pending := slices.DeleteFunc(p.root.sites(p.digest), func(s site) bool { return s.notary != notaryCalendar })
	for i := 1; i < len(pending); i++ {
		// In canonical order, what lies at or below a node comes right after it.
		if s := pending[i-1]; len(s.path) <= len(pending[i].path) && slices.Equal(s.path, pending[i].path[:len(s.path)]) {
			return pending
		}
	}
	return slices.DeleteFunc(pending, func(s site) bool { return s.node.has(notaryBitcoin) })
}

func (v *visit) run(ctx context.Context, t transport) {
	asked := make(map[string]bool)
	for _, w := range v.wants {
		if asked[string(w.msg)] {
			continue
		}
		asked[string(w.msg)] = true
		switch reply, err := t.complete(ctx, v.calendar, w.msg); {
		case err == nil:
			v.replies[string(w.msg)] = reply
		case ctx.Err() != nil:
			return
		case errors.Is(err, exchange.Status(http.StatusNotFound)): // not in a block yet
		default:
			v.err = cmp.Or(v.err, err)
			if isDown(err) {
				return
			}
		}
	}
}

// complete returns a calendar's path from a commitment to Bitcoin.
func (t transport) complete(ctx context.Context, calendar address, commitment []byte) (node, error) {
	body, err := t.ask(ctx, http.MethodGet, calendar, "timestamp/"+hex.EncodeToString(commitment), nil)
	if err != nil {
		return node{}, err
	}
	reply, err := parseReply(body, commitment, 0)
	if err != nil {
		return node{}, err
	}
	blocks := inBitcoin(reply.sites(commitment))
	if len(blocks) == 0 {
		return node{}, errors.New("the reply names no Bitcoin block")
	}
	if err := checkRootSizes(blocks); err != nil {
		return node{}, fmt.Errorf("malformed reply: %w", err)
	}
	return reply, nil
}

// graft merges reply into the node at the end of path, and reports whether that
// added anything. On error, p is as it was.
func (p *Proof) graft(path []op, reply node) (bool, error) {
	grown := Proof{p.hash, p.digest, merge(p.root, reply.behind(path...))}
	data := grown.Bytes()
	if bytes.Equal(data, p.Bytes()) {
		return false, nil
	}
	if _, err := Parse(data); err != nil {
		return false, fmt.Errorf("the reply does not fit in the proof: %w", err)
	}
	*p = grown
	return true, nil
}
