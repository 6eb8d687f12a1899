package site

import (
	"context"
	"errors"

	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Standing returns a server's place among the nodes, if the site is replicated.
func (s *Site) Standing() (_ replica.Standing, replicated bool) {
	if s.node == nil {
		return replica.Standing{}, false
	}
	return s.node.Standing(), true
}

// Replicated reports whether the settings name a cluster.
func (s *Site) Replicated() bool { return s.node != nil }

// MayWrite returns nil if this copy of the ledger may commit.
func (s *Site) MayWrite() error { return s.ledger.Replica().Log().Lead() }

// ServeAsNode is replica.Node.Serve, for a site that is Replicated.
func (s *Site) ServeAsNode(url string) (run func(ctx context.Context, duties func(context.Context) error) error) {
	return s.node.Serve(url)
}

// StreamStatus asks the cluster about the site's stream.
func (s *Site) StreamStatus(ctx context.Context) (replica.Status, error) {
	node, err := s.cluster()
	if err == nil && errors.Is(s.CatchUpErr, replica.ErrBroken) {
		err = s.CatchUpErr
	}
	if err != nil {
		return replica.Status{}, err
	}
	return node.Status(ctx)
}

// CheckStream reads the whole stream, and compares it with the ledger.
func (s *Site) CheckStream(ctx context.Context) error {
	node, err := s.cluster()
	if err != nil {
		return err
	}
	return node.Check(ctx)
}

// Upgrade records the operator's word that every node reads this program's format, and
// reports whether that was news.
func (s *Site) Upgrade(cause scrolls.Cause) (changed bool, _ error) {
	if _, err := s.cluster(); err != nil {
		return false, err
	}
	return s.ledger.Replica().Upgrade(cause)
}

// CheckKeys returns nil if this node has the keys that it needs to take over.
func (s *Site) CheckKeys() error { return s.ledger.Replica().CheckKeys() }

// AddedKeys is what ImportKeys did.
type AddedKeys struct {
	Added    int      `json:"added"`
	Complete bool     `json:"complete"` // the node can now take over
	Warnings Warnings `json:"warnings"`
}

// ImportKeys adds the keys in another node's keyring to this one's.
func (s *Site) ImportKeys(keyring []byte) (result AddedKeys, err error) {
	if result.Added, err = s.ledger.Replica().ImportKeys(keyring); err != nil {
		return result, err
	}
	lacking := s.CheckKeys()
	result.Complete = lacking == nil
	if lacking != nil {
		result.Warnings.addf("%v, so this node cannot take over; give it the keyring of the node that has that key", lacking)
	}
	return result, nil
}
