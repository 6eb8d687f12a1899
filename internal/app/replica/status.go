package replica

import (
	"context"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

// A Status describes a site's stream, beside this node's copy.
type Status struct {
	Stream       string   `json:"stream"`
	Commit       uint64   `json:"commit"` // this node's last
	StreamCommit uint64   `json:"stream_commit"`
	Bytes        uint64   `json:"bytes"`
	Servers      []Server `json:"servers"`
	// Writer is nil if no one has renewed the lease lately.
	Writer *Holder `json:"writer"`
	// Fit says that this node has what it needs to write. If not, Problem says why.
	Fit     bool   `json:"fit"`
	Problem string `json:"problem,omitzero"`
}

// A Server is one of those that keep the stream.
type Server struct {
	Name    string `json:"name"`
	Current bool   `json:"current"`
}

// Status asks the cluster, and changes nothing.
func (n *Node) Status(ctx context.Context) (Status, error) {
	s, err := n.connect()
	if err != nil {
		return Status{}, err
	}
	status := Status{Stream: s.streamName(), Commit: n.copy.Log().Latest().Number}
	end, err := s.end(ctx)
	if err != nil {
		return status, err
	}
	status.Bytes, status.Servers = end.info.State.Bytes, []Server{{end.info.Cluster.Leader, true}}
	for _, peer := range end.info.Cluster.Replicas {
		status.Servers = append(status.Servers, Server{peer.Name, peer.Current && !peer.Offline})
	}
	slices.SortFunc(status.Servers, func(a, b Server) int { return strings.Compare(a.Name, b.Name) })

	switch last, err := s.last(ctx, s.commits()); {
	case err != nil:
		return status, err
	case last != nil && last.Part == last.Parts:
		status.StreamCommit = last.Through
	case last != nil:
		status.StreamCommit = last.After
	}
	if err = n.mayWrite(); err == nil {
		err = n.copy.CheckKeys()
	}
	status.Fit = err == nil
	if err != nil {
		status.Problem = err.Error()
	}
	status.Writer, err = liveHolder(ctx, s)
	return status, err
}

// liveHolder watches the lease until it is renewed or has run out.
func liveHolder(ctx context.Context, s *stream) (*Holder, error) {
	l, err := openLease(ctx, s, Holder{})
	for err == nil {
		err = l.look(ctx)
		if l.other() == nil || l.renewals > 0 {
			return l.other(), err
		}
		if !wait.For(ctx, renewEvery/10) {
			err = ctx.Err()
		}
	}
	return nil, err
}
