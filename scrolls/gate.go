package scrolls

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// Past this rate, a Gate records rejections as counts, so that junk cannot fill the
// disk.
const (
	rejectionsPerSecond = 10
	rejectionBurst      = 10_000
	countsEvery         = 60 // seconds
)

// A Gate admits live frames from many senders at once, as a server must. Those that
// wait together share one commit. It is safe for concurrent use.
type Gate struct {
	ledger *Ledger

	mu      sync.Mutex
	ciphers *cipherSet
	waiting []*submission
	leading bool // a caller is committing, and will pass the lead on

	// The ledger's lock guards these.
	budget    *rate.Limiter
	counts    map[countKey]*Rejection
	countedAt Time // when counts were last committed
}

type submission struct {
	chunks []*chunk
	size   int
	turn   chan struct{} // closed when it is committed, or is to lead
	done   bool
	err    error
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
	err := l.exclusive(func(t *tx) (err error) {
		g.ciphers, err = t.ciphers()
		return err
	})
	if err != nil && l.log.Mirrored() {
		g.ciphers = &cipherSet{} // a follower may get its keys later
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
	s := &submission{size: len(lines), turn: make(chan struct{})}
	g.mu.Lock()
	ciphers := g.ciphers
	g.mu.Unlock()
	o, _ := openers.Get().(*opener)
	for block := range vtl.BlocksOf(lines) {
		c := &chunk{block: block}
		c.open(o, Live, ciphers)
		s.chunks = append(s.chunks, c)
	}
	openers.Put(o)

	g.mu.Lock()
	g.waiting = append(g.waiting, s)
	wait := g.leading
	g.leading = true
	g.mu.Unlock()
	if wait {
		<-s.turn
	}
	if !s.done {
		g.lead()
	}
	if s.err != nil {
		return nil, s.err
	}
	var fates []Fate
	for _, c := range s.chunks {
		for i := range c.arrivals {
			fates = append(fates, c.arrivals[i].fate())
		}
	}
	return fates, nil
}

// lead commits the first submission, which is the caller's, with those behind it.
func (g *Gate) lead() {
	g.mu.Lock()
	n := 0
	for size := 0; n < len(g.waiting) && size < commitInputBytes; n++ {
		size += g.waiting[n].size
	}
	group := slices.Clone(g.waiting[:n])
	g.waiting = slices.Delete(g.waiting, 0, n)
	g.mu.Unlock()

	var ciphers *cipherSet
	err := g.ledger.update(func(t *tx) (err error) {
		if ciphers, err = t.ciphers(); err != nil {
			return err
		}
		a := t.admission()
		a.onlyCount = func(f *arrival) bool { return g.onlyCount(t, f) }
		for _, s := range group {
			a.admitChunks(s.chunks, ciphers)
		}
		if t.now-g.countedAt >= countsEvery || t.now < g.countedAt || t.now.Date() != g.countedAt.Date() {
			g.addCounts(a)
		}
		return a.flush()
	})
	for i, s := range group {
		if s.done, s.err = true, err; i > 0 {
			close(s.turn)
		}
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	g.ciphers = cmp.Or(ciphers, g.ciphers)
	if g.leading = len(g.waiting) > 0; g.leading {
		close(g.waiting[0].turn)
	}
}

// onlyCount counts a rejection and returns true, unless it is to be recorded.
func (g *Gate) onlyCount(t *tx, f *arrival) bool {
	r := f.rejection
	firstSight := r.Authentic() && t.firstSight(f)
	// The replay state depends on the last two.
	if firstSight || r.Held != nil || r.Reason == ContinuityBreak || g.budget.AllowN(time.Unix(int64(t.now), 0), 1) {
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
