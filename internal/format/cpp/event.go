package cpp

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
)

const (
	// MaxEventSize is the size in bytes of the largest event, in canonical form.
	MaxEventSize = 64 << 10

	// maxEntrySize bounds an event as it is written, with its anchor.
	maxEntrySize = 4 << 20
	maxMembers   = 256
)

// An Event is a well-formed event whose hash and signature hold. It comes from a
// [Signer], from [OpenEvent] or from a pack that was checked.
type Event struct {
	body Body
	hash Hash
	key  PublicKey
	text []byte // canonical, with EventHash and Signature

	legacy bool // in a VeraSnap form, which is never written
}

// OpenEvent reads an event, and checks its hash and that key signed it.
func OpenEvent(data []byte, key PublicKey) (*Event, error) {
	event, failure := openEvent(data, key)
	if failure != nil {
		return nil, errors.New(failure.String())
	}
	return event, nil
}

// Body returns the event's members. What they point to must not be changed.
func (e *Event) Body() Body { return e.body }

// Hash returns the EventHash.
func (e *Event) Hash() Hash { return e.hash }

// Key returns the key that signed the event.
func (e *Event) Key() PublicKey { return e.key }

// JSON returns the whole event in canonical form, as [OpenEvent] reads it.
func (e *Event) JSON() []byte { return slices.Clone(e.text) }

// Link returns the event without its content.
func (e *Event) Link() Link {
	b := &e.body
	link := Link{
		Stub: Stub{
			EventID: b.EventID, ChainID: b.ChainID, PrevHash: b.PrevHash, EventHash: e.hash,
			Timestamp: b.Timestamp, EventType: b.EventType,
		},
		Key: e.key.fingerprint,
	}
	switch b.EventType {
	case Ingest, Seal:
		link.CollectionID = b.CollectionID
	case Tombstone:
		link.Deletes, link.DeletesFrom = b.DeletedEventID, b.ChainID
		if b.DeletedEvent != nil {
			link.DeletesFrom = b.DeletedEvent.ChainID
		}
	case Export:
	}
	return link
}

// signedBody is an event as it is written.
type signedBody struct {
	Body
	EventHash Hash
	Signature Base64
}

// openEvent reads the members from the canonical form, so that what is reported
// is exactly what was hashed.
func openEvent(data []byte, key PublicKey) (*Event, *Failure) {
	text, members, err := canonicalEvent(data)
	if err != nil {
		return nil, failure(CheckFormat, err)
	}
	signed, err := strictjson.Decode[signedBody](text)
	if err == nil {
		err = cmp.Or(signed.validate(), checkPrecision(members))
	}
	if err != nil {
		return nil, failure(CheckFormat, err)
	}
	event := &Event{body: signed.Body, hash: sha256.Sum256(hashedForm(members)), key: key, text: text}
	if failure := event.check(signed.EventHash, signed.Signature); failure != nil {
		return nil, failure
	}
	return event, nil
}

// canonicalEvent returns an event in canonical form, whole and in members.
func canonicalEvent(data []byte) ([]byte, []strictjson.Member, error) {
	if len(data) > maxEntrySize {
		return nil, nil, fmt.Errorf("the event is written in more than %d bytes", maxEntrySize)
	}
	text, err := strictjson.Canonical(data)
	if err != nil {
		return nil, nil, err
	}
	if len(text) > MaxEventSize {
		return nil, nil, fmt.Errorf("the event has %d bytes; the limit is %d", len(text), MaxEventSize)
	}
	members, err := strictjson.Members(text, maxMembers)
	return text, members, err
}

// hashedForm returns the bytes that section 5.2 hashes.
func hashedForm(canonical []strictjson.Member) []byte {
	return strictjson.Object(slices.DeleteFunc(slices.Clone(canonical), func(m strictjson.Member) bool {
		return m.Name == "EventHash" || m.Name == "Signature"
	}))
}

func checkPrecision(members []strictjson.Member) error {
	return need(millisecondTime.Match(member(members, "Timestamp")), "Timestamp is not given to the millisecond")
}

// member returns the value with a name, or nil if it is absent or null.
func member(members []strictjson.Member, name string) []byte {
	for _, m := range members {
		if m.Name == name && m.Value.Kind() != 'n' {
			return m.Value
		}
	}
	return nil
}

// check is section 7.2.
func (e *Event) check(stated Hash, signature []byte) *Failure {
	switch named := e.body.KeyFingerprint; {
	case stated != e.hash:
		return failuref(CheckEventHash, "the event was changed: it hashes to %s, but its EventHash is %s", e.hash, stated)
	case e.key.algo != e.body.SignAlgo:
		return failuref(CheckSignature, "SignAlgo is %s, but the key is for %q", e.body.SignAlgo, e.key.algo)
	case named != Hash{} && named != e.key.fingerprint:
		return failuref(CheckSignature, "the event names the key %s, but comes with the key %s", named, e.key.fingerprint)
	case !e.key.signed(e.hash, signature):
		return failuref(CheckSignature, "the signature was not made over this event by the key %s", e.key.fingerprint)
	}
	return nil
}
