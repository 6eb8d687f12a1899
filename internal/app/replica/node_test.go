package replica

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// TestSites runs each case as a site of its own, all on one cluster.
func TestSites(t *testing.T) {
	t.Parallel()
	cluster := natstest.New(t, "")
	var sites sync.WaitGroup
	defer sites.Wait()
	for id, test := range map[string]func(testSite){
		"large.commits":       largeCommits,
		"any_place":           anyPlace,
		"erasure":             erasureReachesAll,
		"leftovers":           leftoversOfACrash,
		"stale-writer":        staleWriter,
		"lost-answer":         lostAnswer,
		"unknown-outcome":     unknownOutcome,
		"half-attached":       halfAttached,
		"detached":            detached,
		"stream-gone":         streamGone,
		"tail-lost":           tailLost,
		"middle-lost":         middleLost,
		"attachment-lost":     attachmentLost,
		"other-history":       otherHistory,
		"foreign-message":     foreignMessage,
		"outsider":            outsider,
		"deposed-meanwhile":   deposedMeanwhile,
		"many-messages":       manyMessages,
		"weak-stream":         weakStream,
		"follow-only":         followOnly,
		"marked-with-no-node": markedWithNoNode,
	} {
		// They mostly wait, so they all run at once, however few cores there are.
		sites.Go(func() { t.Run(id, func(t *testing.T) { test(testSite{t, cluster, id}) }) })
	}
}

func largeCommits(s testSite) {
	a := s.node()
	for _, size := range []int{0, maxPartSize - 200, maxPartSize, maxPartSize + 1, 3 * maxPartSize} {
		a.commit(func(b *eventlog.Batch) {
			b.Append("notes", noise(size))
			b.Attach(noise(size))
		})
	}
	b := s.follower()
	b.same(a)
	OK(s, b.Check(s.Context()))
}

// A copy that holds any number of commits finds its place, whether they were sent one
// by one or many in a run.
func anyPlace(s testSite) {
	a := s.node()
	a.alone("1", "2", "3")
	for i := range 6 {
		if a.attach(fmt.Append(nil, i)); i == 2 {
			a = s.restart(a)
		}
	}
	for held := range a.log.Latest().Number + 1 {
		b := s.node()
		for number := range held {
			OK(s, b.log.Apply(Must(a.log.ReadCommit(number+1))(s)))
		}
		b.follow()
		b.same(a)
		Equal(s, "marked", b.log.Mirrored(), true)
	}
}

func erasureReachesAll(s testSite) {
	a, secret := s.node(), []byte("the house by the old mill")
	h, kept := a.attach(append(noise(maxPartSize), secret...)), a.attach([]byte("kept"))
	early, first := s.follower(), Must(s.stream().GetLastMsgForSubject(s.Context(), nameOf(s.id).commits()))(s)
	stored := func() int { return bytes.Count(s.cluster.Stored(s, nameOf(s.id).streamName()), secret) }
	Await(s, "three copies", func() bool { return stored() == 3 })

	a.commit(func(b *eventlog.Batch) { b.Erase(h) })
	Equal(s, "its messages", s.messages(nameOf(s.id).attachment(h)), 0)
	Await(s, "no copy", func() bool { return stored() == 0 })
	Equal(s, "an earlier commit", Must(s.stream().GetMsg(s.Context(), first.Sequence))(s).Data, first.Data)
	early.follow()
	for _, n := range []testNode{early, s.follower()} {
		n.same(a)
		_, err := n.log.Attachment(h)
		Equal(s, "erased", errors.Is(err, eventlog.ErrErased), true)
		Equal(s, "the other", string(Must(n.log.Attachment(kept))(s)), "kept")
	}

	// The same bytes, attached anew, outlast the old erasure.
	a.commit(func(b *eventlog.Batch) { b.Erase(kept) })
	a.attach([]byte("kept"))
	a = s.restart(a)
	a.commit(entry("later"))
	Equal(s, "attached anew", string(Must(s.follower().log.Attachment(kept))(s)), "kept")
}

// A writer dies after a commit that erases and before the erasure, and the next one
// dies half way through a run.
func leftoversOfACrash(s testSite) {
	a, name := s.node(), nameOf(s.id)
	h := a.attach([]byte("to be erased"))
	a.log.SetMirror(withoutErasing{a.writing().writer, s})
	a.commit(func(b *eventlog.Batch) { b.Erase(h) })
	Equal(s, "left by the crash", s.messages(name.attachment(h)), 1)

	a = s.restart(a)
	OK(s, a.log.Lead())
	Equal(s, "after the next claim", s.messages(name.attachment(h)), 0)
	w, orphan := a.writing().writer, name.attachment(eventlog.Hash{1})
	run := label{Start: w.seq + 1, After: 2, Through: 3}
	OK(s, w.sendParts(s.Context(), orphan, run, []byte("of no commit")))
	run.Part, run.Parts = 1, 2
	OK(s, w.send(s.Context(), name.commits(), run, []byte("half")))
	a.Close()

	b := s.follower()
	b.same(a)
	b.commit(entry("next"))
	Equal(s, "orphans", s.messages(orphan), 0)
	a = s.restart(a)
	a.follow()
	a.same(b)
	s.follower().same(b)
}

type withoutErasing struct {
	w *writer
	s testSite
}

func (withoutErasing) Lead() error { return nil }

func (m withoutErasing) Publish(t eventlog.Transfer) error {
	number := Must(t.Header())(m.s).Number
	return m.w.sendParts(m.s.Context(), m.w.stream.commits(), label{Start: m.w.seq + 1, After: number - 1, Through: number}, runOf(m.s, t))
}

// A writer that still has the lease, and knows of no rival, is fenced out all the same.
func staleWriter(s testSite) {
	a := s.node()
	a.commit(entry("a"))
	b := s.follower()
	Must(newWriter(s.Context(), b.reader))(s)

	is(s.T, a.try(entry("stale")), ErrUnavailable, "another node has written")
	Equal(s, "what the stale writer stored", a.notes(), []string{"a"})
	Equal(s, "what the stream has", s.follower().notes(), []string{"a"})
}

func lostAnswer(s testSite) {
	link := natstest.NewLink(s, s.cluster.Addresses[0])
	a := s.nodeAt(Settings{URL: link.URL})
	a.commit(entry("first"))
	sent := func() uint64 { return Must(a.connect())(s).js.Conn().Stats().OutBytes }
	before, done := sent(), make(chan error, 1)
	const size = 100 << 10
	link.Answers.Shut()
	go func() { done <- a.try(entry(strings.Repeat("x", size))) }()
	Await(s, "a second try", func() bool { return sent() > before+2*size })
	link.Answers.Open()

	OK(s, <-done)
	Equal(s, "messages", s.messages(nameOf(s.id).commits()), 2)
	s.follower().same(a)
}

// A writer that gives up on a commit learns what became of it before it writes again.
func unknownOutcome(s testSite) {
	link := natstest.NewLink(s, s.cluster.Addresses[0])
	a := s.nodeAt(Settings{URL: link.URL})
	a.commit(entry("first"))
	link.Answers.Shut()
	is(s.T, a.try(entry("stored")), ErrUnavailable, "may hold or not")
	Equal(s, "here", a.notes(), []string{"first"})
	link.Answers.Open()
	a.commit(entry("last"))
	Equal(s, "afterwards", a.notes(), []string{"first", "stored", "last"})
	s.follower().same(a)
}

// A copy of half a ledger would accept used counters again.
func halfAttached(s testSite) {
	a := s.node()
	a.alone("1", "2", "3")
	a.log.SetMirror(nil)
	h := a.attach([]byte("erased before the move"))
	a.commit(func(b *eventlog.Batch) { b.Erase(h) })
	a.log.SetMirror(a.Node)
	OK(s, Must(a.connect())(s).create(s.Context()))
	w := &writer{stream: Must(a.connect())(s), claimed: 5}
	OK(s, w.publish(s.Context(), Must(a.log.ReadCommit(1))(s)))

	b := s.follower()
	_, err := b.step(s.Context(), follow, b.mayWrite)
	is(s.T, err, ErrUnavailable, "1 of the 5 commits")
	for number := uint64(2); number <= 4; number++ {
		OK(s, w.publish(s.Context(), Must(a.log.ReadCommit(number))(s)))
	}
	is(s.T, b.CatchUp(s.Context()), ErrUnavailable, "4 of the 5 commits")
	OK(s, a.log.Lead())
	a.Close()
	b.commit(entry("4"))
	Equal(s, "notes", b.notes(), []string{"1", "2", "3", "4"})
}

func detached(s testSite) {
	a := s.node()
	a.commit(entry("1"))
	b := s.follower()
	a.commit(entry("2"))
	a.Close()
	OK(s, b.Detach(s.Context()))
	b.alone("3")
	Equal(s, "notes", b.notes(), []string{"1", "2", "3"})
	a = s.restart(a)
	Fails(s, b.log.Lead(), "commits that the stream lacks")
	for _, err := range []error{a.log.Lead(), a.Attach(s.Context()), a.Check(s.Context())} {
		Fails(s, err, "left its stream after commit 2")
	}

	OK(s, b.Attach(s.Context()))
	a.follow()
	a.same(b)
}

// twoCopies returns two nodes that hold three commits, neither of them writing.
func twoCopies(s testSite) (a, b testNode) {
	a = s.node()
	for _, text := range []string{"1", "2", "3"} {
		a.commit(entry(text))
	}
	return s.restart(a), s.follower()
}

func (s testSite) deleteStream() {
	OK(s, s.cluster.JetStream(s).DeleteStream(s.Context(), nameOf(s.id).streamName()))
}

func streamGone(s testSite) {
	a, b := twoCopies(s)
	s.deleteStream()
	is(s.T, a.log.Lead(), ErrBroken, "no such stream")
	OK(s, a.Attach(s.Context()))
	a.commit(entry("4"))
	b.follow()
	b.same(a)
}

// As when a cluster comes back from a power cut without what it had not synced.
func tailLost(s testSite) {
	a, _ := twoCopies(s)
	s.deleteStream()
	short := s.node()
	OK(s, short.log.Apply(Must(a.log.ReadCommit(1))(s), Must(a.log.ReadCommit(2))(s)))
	OK(s, short.Attach(s.Context()))
	short.Close()
	is(s.T, a.log.Lead(), ErrBroken, "it ends at commit 2, and this node holds commit 3")
}

func middleLost(s testSite) {
	a, b := twoCopies(s)
	OK(s, s.stream().DeleteMsg(s.Context(), 2))
	is(s.T, b.CatchUp(s.Context()), ErrBroken, "lost 1 of its 3 messages")
	is(s.T, a.Check(s.Context()), ErrBroken, "commits are missing from it before message 3")
}

func attachmentLost(s testSite) {
	a := s.node()
	h := a.attach([]byte("a document"))
	a.commit(entry("more"))
	OK(s, s.stream().DeleteMsg(s.Context(), 2))
	is(s.T, a.Check(s.Context()), ErrBroken, "lost attachment "+h.String()+" of commit 1")
	b := s.node()
	OK(s, b.log.SetMirrored(true))
	is(s.T, b.log.Lead(), ErrBroken, "lost attachment")
	Equal(s, "commits applied without it", b.log.Latest().Number, 0)
}

func otherHistory(s testSite) {
	a, _ := twoCopies(s)
	s.deleteStream()
	other := s.node()
	other.alone("1", "two", "3", "4")
	OK(s, other.Attach(s.Context()))
	other.Close()
	is(s.T, a.Attach(s.Context()), ErrBroken, "commit 2 differs")
	Equal(s, "notes", a.notes(), []string{"1", "2", "3"})
}

func foreignMessage(s testSite) {
	a, b := twoCopies(s)
	a.commit(entry("4"))
	Must(s.cluster.JetStream(s).Publish(s.Context(), nameOf(s.id).commits(), []byte("hello")))(s)
	is(s.T, b.CatchUp(s.Context()), ErrBroken, "message 7 is not one that Daybook wrote")
	b.same(a) // what came before it is not lost
}

// A ledger that is not on the stream, such as a restored one, never writes to it unasked,
// and never calls it broken.
func outsider(s testSite) {
	a, _ := twoCopies(s)
	longer, other := s.node(), s.node()
	longer.alone("1", "2", "3", "restored")
	other.alone("another ledger")
	for n, want := range map[testNode]string{longer: "has commits that the stream lacks", other: "may be another ledger's"} {
		err := n.log.Lead()
		Fails(s, err, want)
		Equal(s, "broken", errors.Is(err, ErrBroken), false)
	}
	s.follower().same(a)
}

// A writer that was away while another came and went does not carry on as it was.
func deposedMeanwhile(s testSite) {
	link := natstest.NewLink(s, s.cluster.Addresses[0])
	a := s.nodeAt(Settings{URL: link.URL})
	a.commit(entry("a"))
	link.Requests.Shut()
	b := s.follower()
	b.commit(entry("b"))
	b.Close()
	link.Requests.Open()
	Await(s, "the term's end", func() bool { return a.writing() == nil })
	a.follow()
	a.same(b)
}

func manyMessages(s testSite) {
	a := s.node()
	var hashes []eventlog.Hash
	a.commit(func(b *eventlog.Batch) {
		for i := range 150 {
			hashes = append(hashes, b.Attach(fmt.Append(nil, i)))
		}
	})
	a.commit(func(b *eventlog.Batch) {
		for _, h := range hashes[40:110] {
			b.Erase(h)
		}
	})
	s.follower().same(a)
}

func weakStream(s testSite) {
	a, _ := twoCopies(s)
	sound := s.stream().CachedInfo().Config
	for want, weaken := range map[string]func(*jetstream.StreamConfig){
		"keep every message": func(c *jetstream.StreamConfig) { c.MaxAge = 1 << 50 },
		"discard new":        func(c *jetstream.StreamConfig) { c.Discard = jetstream.DiscardOld },
		"direct gets":        func(c *jetstream.StreamConfig) { c.AllowDirect = false },
	} {
		config := sound
		weaken(&config)
		Must(s.cluster.JetStream(s).UpdateStream(s.Context(), config))(s)
		is(s.T, a.CatchUp(s.Context()), ErrUnavailable, want)
	}
	s.deleteStream()
	sound.Replicas = 1
	Must(s.cluster.JetStream(s).CreateStream(s.Context(), sound))(s)
	is(s.T, a.CatchUp(s.Context()), ErrUnavailable, "3 replicas or more")
}

func followOnly(s testSite) {
	a, _ := twoCopies(s)
	b := s.nodeAt(Settings{URL: s.cluster.URL(1), FollowOnly: true})
	is(s.T, b.log.Lead(), ErrUnavailable, "follow_only")
	b.follow()
	b.same(a)
}

func markedWithNoNode(s testSite) {
	a, _ := twoCopies(s)
	a.log.SetMirror(nil)
	Fails(s, a.log.Lead(), "can only be read")
	Fails(s, a.try(entry("fork")), "can only be read")
}

func TestNamesAreDistinctAndAllowed(t *testing.T) {
	seen := make(map[name]string)
	for _, id := range []string{"a.b", "a_b", "a-b", "a_-b", "a__b", "a._b", "a_.b", "a..b"} {
		n := nameOf(id)
		if seen[n] != "" || strings.Contains(string(n), ".") {
			t.Errorf("%q and %q have the name %q", id, seen[n], n)
		}
		seen[n] = id
	}
}
