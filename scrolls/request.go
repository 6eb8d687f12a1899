package scrolls

import (
	"net/netip"
	"strings"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// A Request says who asked for something that leaves a receipt.
type Request struct {
	Actor DID
	// Recipient is who gets the result, if not the actor: a known DID, or a name.
	Recipient string
	// Address, UserAgent and Session are optional, and are stored only as keyed
	// hashes. An address counts without its port.
	Address, UserAgent, Session string
}

// CheckRequest reports whether a receipt could name a request's parties. Call it
// before work that would be wasted otherwise.
func (l *Ledger) CheckRequest(r Request) error { return l.view(r.check) }

func (r Request) check(s *state) error {
	_, err := s.actor(r.Actor)
	if err == nil && strings.HasPrefix(strings.ToLower(strings.TrimSpace(r.Recipient)), "did:") {
		_, err = s.actor(DID(r.Recipient))
	}
	if err != nil {
		return err
	}
	return checkLabel("a recipient", r.Recipient)
}

// hashKeyCreated gives the site a key for hashing addresses, in place of any
// before it. Addresses are few enough to guess, so a plain hash would hide nothing.
type hashKeyCreated struct {
	Key Fingerprint `json:"key_fingerprint"`
}

func (*hashKeyCreated) scroll() Scroll { return Identity }

func (b *hashKeyCreated) apply(s *state, _ Event) error {
	s.HashKey = &b.Key
	return nil
}

// header checks a request, and returns what its receipts say of it. It may write
// to the identity scroll, so call it first in a commit.
func (t *tx) header(r Request) (receipt.Header, error) {
	h := receipt.Header{Actor: r.Actor, Recipient: r.Recipient}
	if err := r.check(t.state); err != nil || r.Address+r.UserAgent+r.Session == "" {
		return h, err
	}
	key, err := t.hashKey()
	if err != nil {
		return h, err
	}
	h.Client = receipt.Client{
		Address: keyedHash(key, "ip", bareAddress(r.Address)), UserAgent: keyedHash(key, "user_agent", r.UserAgent),
		Session: keyedHash(key, "session", r.Session), Key: receipt.Hash(*t.HashKey),
	}
	return h, nil
}

func (t *tx) hashKey() ([]byte, error) {
	return t.secret(t.HashKey, func(f Fingerprint) Body { return &hashKeyCreated{Key: f} })
}

// keyedHash returns the zero hash for no text.
func keyedHash(key []byte, kind, text string) (sum receipt.Hash) {
	if text != "" {
		h := blake3.New(len(sum), key)
		_, _ = h.Write([]byte(kind + "\x00" + text)) // a hash takes every write
		h.Sum(sum[:0])
	}
	return sum
}

// bareAddress gives an IP address one spelling, so that its hashes compare.
func bareAddress(text string) string {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap().String()
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Unmap().String()
	}
	return text
}
