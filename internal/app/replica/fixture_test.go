package replica

import (
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestMain(m *testing.M) {
	natstest.Main()
	os.Exit(m.Run())
}

// A bare log stands in for a ledger, so that a commit can be of any shape.
type bare struct{ log *eventlog.Log }

func (b bare) Log() *eventlog.Log                       { return b.log }
func (b bare) Apply(commits ...eventlog.Transfer) error { return b.log.Apply(commits...) }
func (bare) CheckKeys() error                           { return nil }

// A testSite is one stream on a cluster that tests share.
type testSite struct {
	*testing.T
	cluster *natstest.Cluster
	id      string
}

type testNode struct {
	*Node
	t   *testing.T
	log *eventlog.Log
}

// node returns an empty log that is not yet on the stream.
func (s testSite) node() testNode { return s.nodeAt(Settings{URL: s.cluster.URL(0)}) }

func (s testSite) nodeAt(settings Settings) testNode {
	log := Must(eventlog.Create(s.TempDir(), eventlog.Options{}))(s)
	s.Cleanup(func() { OK(s, log.Close()) })
	return s.start(log, settings)
}

func (s testSite) start(log *eventlog.Log, settings Settings) testNode {
	n := New(s.id, bare{log}, settings, slog.New(slog.DiscardHandler))
	log.SetMirror(n)
	s.Cleanup(n.Close)
	return testNode{n, s.T, log}
}

// restart is a new process on the same log.
func (s testSite) restart(n testNode) testNode {
	n.Close()
	return s.start(n.log, Settings{URL: s.cluster.URL(0)})
}

// follower returns a copy with all that the stream has.
func (s testSite) follower() testNode {
	s.Helper()
	n := s.node()
	OK(s, n.log.SetMirrored(true))
	n.follow()
	return n
}

func (s testSite) stream() jetstream.Stream {
	return Must(s.cluster.JetStream(s).Stream(s.Context(), nameOf(s.id).streamName()))(s)
}

// messages counts those on a subject.
func (s testSite) messages(subject string) uint64 {
	return Must(s.stream().Info(s.Context(), jetstream.WithSubjectFilter(subject)))(s).State.Subjects[subject]
}

// follow catches up, however busy the machine is.
func (n testNode) follow() {
	n.t.Helper()
	OK(n.t, persist(n.t.Context(), func() error { return n.CatchUp(n.t.Context()) }))
}

func (n testNode) try(fill func(*eventlog.Batch)) error {
	var b eventlog.Batch
	fill(&b)
	_, err := n.log.Commit(&b, time.Unix(1_800_000_000, 0))
	return err
}

func (n testNode) commit(fill func(*eventlog.Batch)) {
	n.t.Helper()
	OK(n.t, persist(n.t.Context(), n.log.Lead))
	OK(n.t, n.try(fill))
}

func entry(text string) func(*eventlog.Batch) {
	return func(b *eventlog.Batch) { b.Append("notes", []byte(text)) }
}

func (n testNode) attach(data []byte) (h eventlog.Hash) {
	n.t.Helper()
	n.commit(func(b *eventlog.Batch) { h = b.Attach(data) })
	return h
}

// alone makes commits that no stream hears of.
func (n testNode) alone(texts ...string) {
	n.log.SetMirror(nil)
	defer n.log.SetMirror(n.Node)
	for _, text := range texts {
		n.commit(entry(text))
	}
}

func (n testNode) notes() (texts []string) {
	for e, err := range n.log.Entries("notes", 0, n.log.Latest().Head("notes").Size) {
		OK(n.t, err)
		texts = append(texts, string(e.Data))
	}
	return texts
}

func (n testNode) same(other testNode) {
	n.t.Helper()
	Equal(n.t, "the last commit's hash", n.log.Latest().Hash, other.log.Latest().Hash)
	OK(n.t, n.log.Check(n.t.Context(), nil))
}

func is(t *testing.T, err, kind error, text string) {
	t.Helper()
	Fails(t, err, text)
	if !errors.Is(err, kind) {
		t.Errorf("%q is not of the kind %q", err, kind)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data) // never fails
	return data
}
