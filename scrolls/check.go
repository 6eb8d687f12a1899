package scrolls

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// A Checked ledger has sound scrolls.
type Checked struct {
	Commit  uint64        `json:"commit"`
	Hash    eventlog.Hash `json:"commit_hash"`
	Entries uint64        `json:"entries"`
	Records uint64        `json:"records"`
	Days    int           `json:"days"` // closed days whose artifact was rebuilt
	// Guardians counts the anchors that were rebuilt, each proved consistent with the last.
	Guardians int `json:"guardian_anchors"`
	// StaleCache means that the state in use differs from a full replay, which
	// Rebuild mends.
	StaleCache bool `json:"stale_cache"`
	// MissingKeys are the devices whose frames cannot be opened, because the
	// keyring lacks their key.
	MissingKeys []DeviceID `json:"missing_keys"`
}

// Check reads everything from the first commit on, trusting no cache. It hashes
// every entry again, replays every event, rebuilds every day artifact and
// Guardian anchor, proves each anchor consistent with the last, checks all outside
// evidence, every chain of receipts and every CPP event, and checks that no counter
// was accepted twice in a key epoch. If a scroll is at fault, the error wraps
// eventlog.ErrDamaged and names the first damaged entry.
//
// If progress is not nil, it is told how many of all steps are done.
func (l *Ledger) Check(ctx context.Context, progress func(done, total uint64)) (Checked, error) {
	var latest eventlog.Commit
	var inUse []byte
	err := l.view(func(s *state) (err error) {
		latest = l.log.Latest()
		inUse, err = encoding.Marshal(s)
		return err
	})
	if err != nil {
		return Checked{}, err
	}
	step := func(done uint64) {
		if progress != nil {
			progress(min(done, 2*latest.Number), 2*latest.Number)
		}
	}
	if err := l.log.Check(ctx, step); err != nil {
		return Checked{}, err
	}

	c := checker{ledger: l, state: newState(), counters: make(map[epochID]*spanSet), digests: make(map[Subject]Digest)}
	result := Checked{Commit: latest.Number, Hash: latest.Hash}
	_, err = l.replay(ctx, c.state, eventlog.Commit{}, latest, func(e Event) error {
		result.Entries++
		step(latest.Number + e.Commit)
		return c.inspect(ctx, e)
	})
	if err == nil {
		err = c.checkMedia(ctx, latest)
	}
	if err != nil {
		return Checked{}, err
	}
	replayed, err := encoding.Marshal(c.state)
	if err != nil {
		return Checked{}, err
	}
	result.Records, result.Days, result.StaleCache = c.state.Accepted, c.state.closedCount(), c.staleIndex || !bytes.Equal(replayed, inUse)
	result.Guardians = len(c.state.Guardians)
	result.MissingKeys, err = l.MissingKeys()
	return result, err
}

type epochID struct {
	device DeviceID
	epoch  uint32
}

// A checker holds what the fold itself forgets or takes on trust.
type checker struct {
	ledger   *Ledger
	state    *state
	counters map[epochID]*spanSet
	digests  map[Subject]Digest

	lastGuardian  *receipt.Guardian
	staleIndex    bool // an index lacks a reading
	frames        *frameIndex
	framesThrough uint64
}

func (c *checker) inspect(ctx context.Context, e Event) error {
	switch body := e.Body.(type) {
	case *FramesAccepted:
		return c.acceptedOnce(e, body)
	case *readingsRelayed:
		return c.checkRelayed(e, body)
	case *DayClosed:
		want, err := c.ledger.computeClosing(ctx, c.state.Site, c.state.describe(body.Date), body.PrevRoot, nil)
		if err != nil {
			return err
		}
		if want.Root != body.Root || want.SHA256 != body.SHA256 ||
			!slices.Equal(want.Acceptances, body.Acceptances) || !slices.Equal(want.Rejections, body.Rejections) {
			return fmt.Errorf("the closing of %s differs from a replay of that day", body.Date)
		}
		c.digests[DaySubject(body.Date)] = body.SHA256
	case *GuardianSigned:
		return c.followsLast(body)
	case *receiptIssued:
		return c.namesItsDay(e)
	case *mediaStamped:
		return c.checkStamp(ctx, body)
	case Anchor:
		return body.Check(c.digests[body.About().Subject])
	}
	return nil
}

// namesItsDay checks that a receipt which gives a day's digest gives that day's.
func (c *checker) namesItsDay(e Event) error {
	r, err := receiptOf(e)
	if err != nil {
		return err
	}
	day := Subject(r.Text("doc_id"))
	if digest := r.Text("day_sha256"); digest != "" && digest != c.digests[day].String() {
		return fmt.Errorf("the receipt gives another digest than that of %.80q", day)
	}
	return nil
}

func (c *checker) followsLast(event *GuardianSigned) error {
	anchor, err := c.ledger.rebuildGuardian(c.state.Site, event)
	if err == nil && c.lastGuardian != nil {
		err = c.ledger.checkExtends(c.lastGuardian, anchor)
	}
	c.lastGuardian, c.digests[GuardianSubject(event.Sequence)] = anchor, event.SHA256
	return err
}

func (c *checker) acceptedOnce(e Event, run *FramesAccepted) error {
	for a, err := range run.Acceptances(e) {
		if err != nil {
			return err
		}
		c.checkIndexed(e, &a)
		if used := c.useCounter(a); used {
			return fmt.Errorf("counter %d of device %d is accepted twice in key epoch %d", a.Counter, a.Device(), a.Epoch)
		}
	}
	return nil
}

// useCounter notes a record's counter, and reports whether its epoch had it before.
func (c *checker) useCounter(a Acceptance) (used bool) {
	id := epochID{a.Device(), a.Epoch}
	if c.counters[id] == nil {
		c.counters[id] = &spanSet{}
	}
	used = c.counters[id].has(a.Counter)
	c.counters[id].add(a.Counter)
	return used
}

// MissingKeys returns the devices whose present key is not in the keyring, but for
// revoked ones.
func (l *Ledger) MissingKeys() (missing []DeviceID, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.keyring.load(); err != nil {
		return nil, err
	}
	for _, d := range l.state.sortedDevices() {
		if d.needsKey() && l.keyring.keys[d.Current.Key] == nil {
			missing = append(missing, d.Current.Device)
		}
	}
	return missing, nil
}

// Rebuild makes every cache afresh from the scrolls: the tree nodes, the replay
// windows, and the indexes of days, frames and relayed readings. No scroll changes.
func (l *Ledger) Rebuild(ctx context.Context) error {
	if err := l.rebuildState(ctx); err != nil {
		return err
	}
	return l.rebuildIndex(ctx)
}

func (l *Ledger) rebuildState(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.log.Reindex(); err != nil {
		return err
	}
	s := newState()
	if _, err := l.replay(ctx, s, eventlog.Commit{}, l.log.Latest(), nil); err != nil {
		return err
	}
	l.state, l.lost, l.ciphers = s, nil, nil
	return l.inTurn(func() error {
		var b eventlog.Batch
		b.ClearLocal(framesFolder) // it is made again when it is needed
		if _, err := l.log.Commit(&b, l.now()); err != nil {
			return err
		}
		return l.writeCheckpoint()
	})
}
