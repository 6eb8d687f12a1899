package scrolls

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
)

// An Anchor is an event that keeps outside evidence. Every version of a proof is
// an event of its own, and none is ever dropped.
type Anchor interface {
	Body
	// About says what the evidence is about.
	About() Stamped
	// Check checks that the evidence is sound, is over digest, and says what the
	// event says it does. It uses only the trust that the event records.
	Check(digest Digest) error
}

// Stamped is a subject with its digest.
type Stamped struct {
	Subject Subject `json:"subject"`
	SHA256  Digest  `json:"sha256"`
}

// About implements Anchor.
func (b Stamped) About() Stamped { return b }

func (b Stamped) index(s *state, e Event) error {
	entries, err := s.anchorsOf(b.Subject)
	if err == nil {
		entries.add(e.Index)
	}
	return err
}

// conclude words the outcome of an Anchor's Check.
func (b Stamped) conclude(what string, digest Digest, agrees bool, err error) error {
	if err == nil && (!agrees || b.SHA256 != digest) {
		err = errors.New("its event and its proof disagree")
	}
	if err != nil {
		return fmt.Errorf("the %s for %s: %w", what, b.Subject, err)
	}
	return nil
}

// RecordAnchors keeps outside evidence, in one commit, if all of it passes Check
// against the digests that the ledger holds. Evidence for a day gets its receipt in
// that commit too.
func (l *Ledger) RecordAnchors(anchors ...Anchor) error {
	for _, a := range anchors {
		digest, err := l.DigestOf(a.About().Subject)
		if err == nil {
			err = a.Check(digest)
		}
		if err != nil {
			return err
		}
	}
	return l.update(func(t *tx) error {
		for _, a := range anchors {
			if err := t.emit(a); err != nil {
				return err
			}
		}
		return t.receiptAnchors(anchors)
	})
}

// Timestamped keeps an RFC 3161 response.
type Timestamped struct {
	Stamped
	From      string `json:"from"`      // the authority's URL, or "local"
	Authority string `json:"authority"` // the name in its certificate
	Time      Time   `json:"gen_time"`
	// Independent is false for the site's own embedded authority.
	Independent bool   `json:"independent"`
	Response    []byte `json:"response"`
	// Root is the DER certificate that the operator trusted and the token leads
	// to, if any. An export trusts no other.
	Root []byte `json:"root,omitempty"`
}

// NewTimestamped returns the event for a response, which must be sound and over
// the digest. If roots are given, it must lead to one of them.
func NewTimestamped(about Stamped, from string, response []byte, roots []*x509.Certificate) (*Timestamped, error) {
	stamp, err := tsa.Check(response, tsa.Digest(about.SHA256[:]), tsa.Trust{Certificates: roots})
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](err); ok && len(roots) == 0 && !untrusted.Unjudged {
		stamp, err = untrusted.Claimed, nil
	}
	if err != nil {
		return nil, err
	}
	event := &Timestamped{
		Stamped: about, From: from, Authority: stamp.Authority, Time: Time(stamp.Time.Unix()), Independent: !stamp.Embedded, Response: response,
	}
	if stamp.Root != nil {
		event.Root = stamp.Root.Raw
	}
	return event, nil
}

func (*Timestamped) scroll() Scroll                  { return Anchors }
func (b *Timestamped) apply(s *state, e Event) error { return b.index(s, e) }

// Check implements Anchor.
func (b *Timestamped) Check(digest Digest) error {
	roots, err := x509.ParseCertificates(b.Root)
	var want *Timestamped
	if err == nil {
		want, err = NewTimestamped(Stamped{b.Subject, digest}, b.From, b.Response, roots)
	}
	return b.conclude("timestamp", digest, err == nil && want.Time == b.Time && want.Independent == b.Independent, err)
}

// OTSStored keeps a version of an OpenTimestamps proof. A later one for the same
// subject holds all that this one does.
type OTSStored struct {
	Stamped
	Proof []byte `json:"proof"`
}

func (*OTSStored) scroll() Scroll                  { return Anchors }
func (b *OTSStored) apply(s *state, e Event) error { return b.index(s, e) }

// Check implements Anchor. The ledger holds no block headers, so any block that
// the proof names stays a claim.
func (b *OTSStored) Check(digest Digest) error {
	_, err := ots.Check(context.Background(), b.Proof, ots.Digest(digest[:]), ots.Trust{})
	if _, pending := errors.AsType[*ots.PendingError](err); pending {
		err = nil
	} else if _, unchecked := errors.AsType[*ots.UncheckedError](err); unchecked {
		err = nil
	}
	return b.conclude("OpenTimestamps proof", digest, true, err)
}

// Cosigned keeps the proof that a subject is in the site's witness log, under a
// checkpoint that witnesses have cosigned.
type Cosigned struct {
	Stamped
	Proof     []byte   `json:"proof"`
	Witnesses []string `json:"witnesses"`
	Quorum    bool     `json:"quorum"`
	// Policy has the keys and the quorum that the operator trusted, and no URL.
	// An export trusts no others.
	Policy string `json:"policy"`
}

func (*Cosigned) scroll() Scroll                  { return Anchors }
func (b *Cosigned) apply(s *state, e Event) error { return b.index(s, e) }

// Check implements Anchor.
func (b *Cosigned) Check(digest Digest) error {
	policy, err := witness.ParsePolicy([]byte(b.Policy))
	if err == nil {
		_, err = witness.Check(b.Proof, witness.Leaf{Subject: string(b.Subject), Digest: digest}, policy)
	}
	_, short := errors.AsType[*witness.QuorumError](err)
	if short {
		err = nil
	}
	return b.conclude("witnesses' proof", digest, b.Quorum != short, err)
}

// WitnessLog returns the log that witnesses cosign, its leaves, and its verifier
// key. The leaves are the ledger's Subjects, so each has exactly one, and a ledger
// whose history differs has another log.
func (l *Ledger) WitnessLog() (log *witness.Log, leaves []Stamped, verifierKey string, err error) {
	var key KeyCreated
	var seed []byte
	err = l.update(func(t *tx) (err error) {
		if key, seed, err = t.currentKey(WitnessLogKey); err == nil && seed == nil {
			err = errors.New("the keyring lacks the key of the witness log; put the keyring back, or rotate the key, which starts a new log")
		}
		return err
	})
	if err != nil {
		return nil, nil, "", err
	}
	subjects, err := l.Subjects()
	if err != nil {
		return nil, nil, "", err
	}
	tree := make([]witness.Leaf, len(subjects))
	for i, subject := range subjects {
		digest, err := l.DigestOf(subject)
		if err != nil {
			return nil, nil, "", err
		}
		leaves, tree[i] = append(leaves, Stamped{subject, digest}), witness.Leaf{Subject: string(subject), Digest: digest}
	}
	origin, _, _ := strings.Cut(key.Name, "+")
	log, err = witness.NewLog(origin, seed, tree)
	return log, leaves, key.Name, err
}
