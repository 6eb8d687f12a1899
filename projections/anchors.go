package projections

import (
	"crypto/x509"
	"fmt"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// Anchors describe the best outside evidence held for a subject. A channel with
// none is nil.
type Anchors struct {
	OTS   *OTSProof     `json:"ots"`
	TSA   *Timestamp    `json:"tsa"`
	Peers *Cosignatures `json:"peers"`
}

// Empty reports whether no channel has any evidence.
func (a Anchors) Empty() bool { return a == Anchors{} }

// Independent reports whether any evidence is from outside the site, finished or not.
func (a Anchors) Independent() bool {
	return standing.ReachesOutside(a.Standing())
}

// Standing says how far the subject is proved: "independent", "claimed", "pending",
// "not_independent" or "not_anchored".
func (a Anchors) Standing() standing.Level {
	return standing.Judge(standing.Evidence{
		Token: a.TSA != nil, OutsideToken: a.TSA != nil && a.TSA.Independent, TrustedToken: a.TSA != nil && a.TSA.Trusted,
		Promise: a.OTS != nil, Block: a.OTS != nil && !a.OTS.Pending(),
		Cosigned: a.Peers != nil, Quorum: a.Peers != nil && a.Peers.Quorum,
	})
}

// An OTSProof describes what an OpenTimestamps proof claims. Only a verifier with
// a block header can confirm it.
type OTSProof struct {
	Heights []uint64     `json:"heights"` // the Bitcoin blocks that it names; none while it is pending
	TxID    string       `json:"txid,omitempty"`
	Waiting []string     `json:"waiting_for"` // calendars
	Stored  scrolls.Time `json:"stored_at"`   // of this version
	Proof   []byte       `json:"-"`
}

// Pending reports whether the proof names no block yet.
func (p *OTSProof) Pending() bool { return len(p.Heights) == 0 }

func (p *OTSProof) String() string {
	if p.Pending() {
		return "waiting for a Bitcoin block, at " + strings.Join(p.Waiting, ", ")
	}
	return fmt.Sprintf("names Bitcoin block %d, which verify checks against a header", p.Heights[0])
}

// A Timestamp describes an RFC 3161 timestamp.
type Timestamp struct {
	Time        scrolls.Time `json:"time"`
	Authority   string       `json:"authority"`
	From        string       `json:"from"`        // the authority's URL, or "local"
	Independent bool         `json:"independent"` // false for the embedded authority, and for a claimed token
	// Trusted says that the token leads to a root that the operator named, or
	// to the embedded authority's. Otherwise only its signature was checked.
	Trusted bool `json:"trusted"`
}

func (t *Timestamp) String() string {
	switch {
	case !t.Independent:
		return fmt.Sprintf("stamped at %s by the embedded authority, which is not independent", t.Time)
	case !t.Trusted:
		return fmt.Sprintf("claims %s, from %s; no root was named to check it against", t.Time, t.Authority)
	}
	return fmt.Sprintf("stamped at %s by %s", t.Time, t.Authority)
}

// Cosignatures describe what witnesses have cosigned.
type Cosignatures struct {
	Witnesses []string `json:"witnesses"`
	Quorum    bool     `json:"quorum"` // under the policy of that time
	Proof     []byte   `json:"-"`
}

func (c *Cosignatures) String() string {
	text := "cosigned by " + strings.Join(c.Witnesses, ", ")
	if !c.Quorum {
		text += ", short of the quorum"
	}
	return text
}

// AnchorsOf describes the best outside evidence held for a subject.
func AnchorsOf(l *scrolls.Ledger, subject scrolls.Subject) (Anchors, error) {
	best, err := bestAnchors(l, subject, l.Latest().Number)
	if err != nil {
		return Anchors{}, err
	}
	return best.describe()
}

// best is the fold of a subject's anchor events.
type best struct {
	ots   *scrolls.OTSStored
	otsAt scrolls.Time
	tsa   *scrolls.Timestamped
	peers *scrolls.Cosigned
}

// apply prefers the first independent timestamp, since it has the earliest time,
// and otherwise the latest proof, which was kept only because it showed more.
func (b *best) apply(e scrolls.Event) {
	switch body := e.Body.(type) {
	case *scrolls.OTSStored:
		b.ots, b.otsAt = body, e.At
	case *scrolls.Timestamped:
		if b.tsa == nil || body.Independent && !b.tsa.Independent {
			b.tsa = body
		}
	case *scrolls.Cosigned:
		if b.peers == nil || body.Quorum || !b.peers.Quorum {
			b.peers = body
		}
	}
}

// bestAnchors returns the best evidence for a subject as of a commit.
func bestAnchors(l *scrolls.Ledger, subject scrolls.Subject, asOf uint64) (b best, err error) {
	spans, err := l.AnchorEntries(subject)
	if err != nil {
		return best{}, err
	}
	for event, err := range l.Events(scrolls.Anchors, spans...) {
		if err != nil {
			return best{}, err
		}
		if anchor, ok := event.Body.(scrolls.Anchor); ok && anchor.About().Subject == subject && event.Commit <= asOf {
			b.apply(event)
		}
	}
	return b, nil
}

func (b best) empty() bool { return b == best{} }

func (b best) proofs() (p receipt.Proofs) {
	if b.ots != nil {
		p.OTS = b.ots.Proof
	}
	if b.tsa != nil {
		p.TSA = b.tsa.Response
	}
	if b.peers != nil {
		p.Peers = b.peers.Proof
	}
	return p
}

func (b best) describe() (a Anchors, err error) {
	if t := b.tsa; t != nil {
		a.TSA = &Timestamp{Time: t.Time, Authority: t.Authority, From: t.From, Independent: t.Independent, Trusted: len(t.Root) > 0}
	}
	if c := b.peers; c != nil {
		a.Peers = &Cosignatures{Witnesses: c.Witnesses, Quorum: c.Quorum, Proof: c.Proof}
	}
	if b.ots != nil {
		proof, err := ots.Parse(b.ots.Proof)
		if err != nil {
			return a, fmt.Errorf("the OpenTimestamps proof for %s: %w", b.ots.Subject, err)
		}
		claims := proof.Claims()
		a.OTS = &OTSProof{Heights: claims.Heights, TxID: claims.TxID, Waiting: claims.Calendars, Stored: b.otsAt, Proof: b.ots.Proof}
	}
	return a, nil
}

// recordedTrust gathers the roots and policies that anchor events record.
type recordedTrust struct {
	verifier.Options
	policies []string
}

func (t *recordedTrust) add(b best) error {
	if b.tsa != nil && len(b.tsa.Root) > 0 {
		root, err := x509.ParseCertificate(b.tsa.Root)
		if err != nil {
			return fmt.Errorf("the root of the timestamp for %s: %w", b.tsa.Subject, err)
		}
		if !slices.ContainsFunc(t.KnownRoots, root.Equal) {
			t.KnownRoots = append(t.KnownRoots, root)
		}
	}
	if b.peers != nil && !slices.Contains(t.policies, b.peers.Policy) {
		policy, err := witness.ParsePolicy([]byte(b.peers.Policy))
		if err != nil {
			return fmt.Errorf("the witness policy for %s: %w", b.peers.Subject, err)
		}
		t.policies, t.KnownPolicies = append(t.policies, b.peers.Policy), append(t.KnownPolicies, policy)
	}
	return nil
}
