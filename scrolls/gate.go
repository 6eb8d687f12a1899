package scrolls

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// Past this rate, a Gate records rejections as counts, so that junk cannot fill the
// disk.
const (
	rejectionsPerSecond = 10
	rejectionBurst      = 10_000
	countsEvery         = 60 // seconds
)

// A Gate admits live frames and relayed readings from many senders at once, as a server
// must. Those that wait together share one commit. It is safe for concurrent use.
type Gate struct {
	ledger   *Ledger
	ciphers  atomic.Pointer[cipherSet] // as of the last commit
	frames   queue[[]*chunk]
	readings queue[*delivery]

	// The ledger's lock guards these.
	budget    *rate.Limiter
	counts    map[countKey]*Rejection
	countedAt Time // when counts were last committed
}

type countKey struct {
	date   Date
	stage  Stage
	reason Reason
}

// NewGate returns a Gate for the ledger. Call its Flush from time to time, and
// before closing the ledger.
func (l *Ledger) NewGate() (*Gate, error) {
	g := &Gate{ledger: l, budget: rate.NewLimiter(rejectionsPerSecond, rejectionBurst), counts: make(map[countKey]*Rejection)}
	err := l.exclusive(func(t *tx) error {
		ciphers, err := t.ciphers()
		g.ciphers.Store(ciphers)
		return err
	})
	if err != nil && l.log.Mirrored() {
		g.ciphers.Store(&cipherSet{}) // a follower may get its keys later
	} else if err != nil {
		return nil, err
	}
	return g, nil
}

var openers = sync.Pool{New: func() any { return new(opener) }}

// Submit admits the frames in lines, all in one commit, and returns their fates once
// it is synced. It holds a few hundred bytes for each line, so bound their number.
//
// Past 10 rejections a second, with bursts of 10,000, a rejection is only counted.
// The first sight of an authentic frame is always recorded in full. Counts are
// committed when a flood starts and then once a minute, so a crash can lose a
// minute of them.
func (g *Gate) Submit(lines []byte) ([]Fate, error) {
	var chunks []*chunk
	ciphers := g.ciphers.Load()
	o, _ := openers.Get().(*opener)
	for block := range vtl.BlocksOf(lines) {
		c := &chunk{block: block}
		c.open(o, Live, ciphers)
		chunks = append(chunks, c)
	}
	openers.Put(o)

	if err := g.frames.join(chunks, len(lines), g.commitFrames); err != nil {
		return nil, err
	}
	var fates []Fate
	for _, c := range chunks {
		for i := range c.arrivals {
			fates = append(fates, c.arrivals[i].fate())
		}
	}
	return fates, nil
}

func (g *Gate) commitFrames(group [][]*chunk) error {
	return g.ledger.update(func(t *tx) error {
		ciphers, err := t.ciphers()
		if err != nil {
			return err
		}
		g.ciphers.Store(ciphers)
		a := t.admission()
		a.onlyCount = func(f *arrival) bool { return g.onlyCount(t, f) }
		for _, chunks := range group {
			a.admitChunks(chunks, ciphers)
		}
		g.addCountsIfDue(a)
		return a.flush()
	})
}

// Relay is Ledger.Relay for many senders at once. Its rejections share Submit's rate.
func (g *Gate) Relay(by relay.Voucher, messages []relay.Message) ([]Outcome, error) {
	const overhead = 256
	if err := checkVoucher(by); err != nil { // now, or it would fail the others' commit too
		return nil, err
	}
	d, size := &delivery{by: by, messages: messages}, overhead*len(messages)
	for _, m := range messages {
		if m.Reading != nil {
			size += len(m.Reading.Values) + len(m.Reading.Data)
		}
	}
	err := g.readings.join(d, size, func(group []*delivery) error { return g.ledger.relay(group, g) })
	return d.outcomes, err
}

// onlyCount counts a frame's rejection and returns true, unless it is to be recorded.
func (g *Gate) onlyCount(t *tx, f *arrival) bool {
	r := f.rejection
	firstSight := r.Authentic() && t.firstSight(f)
	hasNewValues := r.Held != nil || r.Conflict && !r.SameValues
	// The replay state depends on a break.
	return !firstSight && !hasNewValues && r.Reason != ContinuityBreak && g.countInstead(t, r)
}

// countInstead counts a rejection and returns true, if it is past the rate.
func (g *Gate) countInstead(t *tx, r *Rejection) bool {
	if g.budget.AllowN(time.Unix(int64(t.now), 0), 1) {
		return false
	}
	key := countKey{t.now.Date(), r.Stage, r.Reason}
	if g.counts[key] == nil {
		g.counts[key] = &Rejection{
			Stage: r.Stage, Reason: r.Reason, Observed: t.now, Source: Live,
			Detail: "rejections came too fast to record one by one, so these were only counted",
		}
	}
	g.counts[key].Count++
	return true
}

// firstSight notes an authentic frame that was rejected, and reports whether it is
// new. It goes by the tag, since anyone can respell a frame into one with another
// digest, but only the device can make another tag.
func (t *tx) firstSight(f *arrival) bool {
	key := "seen/" + string(f.tag[:])
	if t.seen[key] {
		return false
	}
	if t.seen == nil {
		t.seen = make(map[string]bool)
	}
	t.seen[key] = true
	if known, _ := t.ledger.log.Local(key); bytes.Equal(known, []byte{1}) { // in doubt, it is new
		return false
	}
	t.batch.SetLocal(key, []byte{1})
	return true
}

func (g *Gate) addCountsIfDue(a *admission) {
	if a.now-g.countedAt >= countsEvery || a.now < g.countedAt || a.now.Date() != g.countedAt.Date() {
		g.addCounts(a)
	}
}

func (g *Gate) addCounts(a *admission) {
	for _, r := range slices.SortedFunc(maps.Values(g.counts), func(a, b *Rejection) int {
		return cmp.Or(cmp.Compare(a.Observed, b.Observed), cmp.Compare(a.Stage, b.Stage), cmp.Compare(a.Reason, b.Reason))
	}) {
		a.addRejection(r)
		g.countedAt = a.now
	}
	clear(g.counts)
}

// Flush commits the counts of rejections that are waiting.
func (g *Gate) Flush() error {
	return g.ledger.update(func(t *tx) error {
		a := t.admission()
		g.addCounts(a)
		return a.flush()
	})
}
