package scrolls

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A frameIndex knows what the ledger has under each counter, however far behind the window.
// It lies on disk, among the log's local values:
//
//	frames/through                               an indexedThrough
//	frames/p device epoch page                   a slot for each accepted or held frame of the page
//	frames/c device epoch counter values frame   present for each conflict that is kept
//
// It is a cache, and only a refused frame needs it. So it catches up by replay when it is
// first asked, and an ingest that refuses nothing pays nothing.
type frameIndex struct {
	log     *eventlog.Log
	values  map[string][]byte // read or changed
	changed map[string]bool
	err     error // the first failure, after which no answer can be trusted
}

const (
	framesFolder    = "frames"
	framesThrough   = framesFolder + "/through"
	countersPerPage = 32

	// A slot is the counter's place in its page, with these flags, then a frameMark, and then
	// the frame's own time.
	slotSize    = 1 + len(frameMark{}) + 4
	heldFlag    = 0x80
	untimedFlag = 0x40

	// maxCachedPages bounds the memory of a long replay.
	maxCachedPages = 50_000
)

// indexedThrough is how many entries of each scroll the index covers.
type indexedThrough struct {
	_                     struct{} `cbor:",toarray"`
	Telemetry, Rejections uint64
}

// A frameMark is the start of a hash of a frame's kind and payload, and then of its SHA-256.
type frameMark [valuesMarkSize + 4]byte

const valuesMarkSize = 8

func markOf(kind vtl.Kind, payload []byte, frame Digest) (m frameMark) {
	values := sha256.Sum256(payload)
	values[0] ^= byte(kind)
	copy(m[:], values[:valuesMarkSize])
	copy(m[valuesMarkSize:], frame[:])
	return m
}

func (m frameMark) sameValues(other frameMark) bool {
	return [valuesMarkSize]byte(m[:]) == [valuesMarkSize]byte(other[:])
}

// A replayUnit is what may be accepted only once.
type replayUnit struct {
	epochID
	counter uint32
}

func (u replayUnit) key(kind string, n uint32) []byte {
	key := binary.BigEndian.AppendUint16([]byte(framesFolder+"/"+kind), uint16(u.device))
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(key, u.epoch), n)
}

func (u replayUnit) pageKey() string { return string(u.key("p", u.counter/countersPerPage)) }

// conflictKey leaves out the frame's own hash where its values tell it apart, since anyone can
// respell a frame.
func (u replayUnit) conflictKey(m frameMark, sameValues bool) string {
	if sameValues {
		return string(append(u.key("c", u.counter), m[:]...))
	}
	return string(append(u.key("c", u.counter), m[:valuesMarkSize]...))
}

func newFrameIndex(log *eventlog.Log) *frameIndex {
	return &frameIndex{log: log, values: make(map[string][]byte), changed: make(map[string]bool)}
}

func (x *frameIndex) get(key string) []byte {
	value, cached := x.values[key]
	if !cached {
		var err error
		value, err = x.log.Local(key)
		x.values[key], x.err = value, cmp.Or(x.err, err)
	}
	return value
}

func (x *frameIndex) set(key string, value []byte) { x.values[key], x.changed[key] = value, true }

func (x *frameIndex) through() (through indexedThrough) {
	if stored := x.get(framesThrough); stored != nil && decoding.Unmarshal(stored, &through) != nil {
		x.err = cmp.Or(x.err, errFrameIndex)
	}
	return through
}

var errFrameIndex = errors.New("the index of frames is unreadable; rebuild the ledger's caches")

// A slot is what the index has of a frame.
type slot struct {
	mark frameMark
	at   Time
	// untimed says that a held frame's capture gave it no time that a record could take.
	untimed bool
}

// lookUp returns the frame that was accepted as a unit, and the last that was held for it.
func (x *frameIndex) lookUp(u replayUnit) (accepted, held *slot) {
	page := x.get(u.pageKey())
	if len(page)%slotSize != 0 {
		x.err = cmp.Or(x.err, errFrameIndex)
		return nil, nil
	}
	for stored := range slices.Chunk(page, slotSize) {
		if stored[0]&^(heldFlag|untimedFlag) != byte(u.counter%countersPerPage) {
			continue
		}
		found := &slot{frameMark(stored[1:]), Time(binary.BigEndian.Uint32(stored[1+len(frameMark{}):])), stored[0]&untimedFlag != 0}
		if stored[0]&heldFlag != 0 {
			held = found
		} else {
			accepted = found
		}
	}
	return accepted, held
}

func (x *frameIndex) addSlot(u replayUnit, flags byte, m frameMark, at Time) {
	key := u.pageKey()
	page := append(append(x.get(key), byte(u.counter%countersPerPage)|flags), m[:]...)
	x.set(key, binary.BigEndian.AppendUint32(page, uint32(at))) // which lasts until 2106
}

func (x *frameIndex) addRejection(r *Rejection) {
	id, named := r.DeviceID()
	if !named || !r.Authentic() {
		return
	}
	u := replayUnit{epochID{id, r.Epoch}, uint32(*r.Counter)}
	if r.Held != nil {
		flags := byte(heldFlag)
		if r.isUntimed() {
			flags |= untimedFlag
		}
		x.addSlot(u, flags, markOf(r.Held.Kind, r.Held.Payload, r.Frame), r.Observed)
	} else if r.Conflict && r.Kept != nil {
		x.set(u.conflictKey(markOf(r.Kept.Kind, r.Kept.Payload, r.Frame), r.SameValues), []byte{1})
	}
}

func unitOf(a *Acceptance) replayUnit {
	return replayUnit{epochID{a.Device(), a.Epoch}, uint32(a.Counter)}
}

func (x *frameIndex) add(body Body) {
	switch run := body.(type) {
	case *FramesRejected:
		for i := range run.Rejections {
			x.addRejection(&run.Rejections[i])
		}
	case *FramesAccepted:
		for a, err := range run.Acceptances(Event{}) {
			x.err = cmp.Or(x.err, err)
			x.addSlot(unitOf(&a), 0, markOf(a.Kind, a.Payload, a.Frame), a.OwnTime)
		}
	}
}

// store moves the changes into a batch, after which the index covers so many entries.
func (x *frameIndex) store(b *eventlog.Batch, through indexedThrough) error {
	encoded, err := encoding.Marshal(through)
	x.set(framesThrough, encoded)
	for key := range x.changed {
		b.SetLocal(key, x.values[key])
	}
	clear(x.changed)
	clear(x.values)
	return cmp.Or(x.err, err)
}

// catchUpSome stores some of what the index lacks of the last commit, and reports whether it
// lacked any. A crash leaves it covering fewer entries, and knowing that.
func (x *frameIndex) catchUpSome(t *tx) (lacked bool) {
	const entriesAtOnce, spansAtOnce = 64, 16
	through, spans := x.through(), 0
	for scroll, next := range map[Scroll]*uint64{Telemetry: &through.Telemetry, Rejections: &through.Rejections} {
		size := t.before.Head(string(scroll)).Size
		for ; *next < size && x.err == nil && len(x.values) < maxCachedPages && spans < spansAtOnce; spans++ {
			span := Span{From: *next, To: min(size, *next+entriesAtOnce)}
			for event, err := range t.ledger.Events(scroll, span) {
				x.err = cmp.Or(x.err, err)
				x.add(event.Body)
			}
			*next = span.To
		}
	}
	if spans == 0 {
		return false
	}
	var b eventlog.Batch
	x.err = x.store(&b, through)
	if x.err == nil {
		_, x.err = x.log.Commit(&b, t.before.Time)
	}
	return x.err == nil
}

// frames returns the index, with all that this commit has decided so far.
func (a *admission) frames() *frameIndex {
	if a.index == nil {
		a.index = newFrameIndex(a.ledger.log)
		for lacked := true; lacked; {
			lacked = a.index.catchUpSome(a.tx)
		}
		for _, body := range slices.Concat(a.rejected, a.accepted) {
			a.index.add(body)
		}
	}
	return a.index
}

// IndexFrames brings the index of frames up to date, in steps between which others may write.
// Nothing requires it, but it spares the next frame that is refused the wait.
func (l *Ledger) IndexFrames(ctx context.Context) (err error) {
	for lacked := true; lacked && err == nil; {
		err = l.exclusive(func(t *tx) error {
			x := newFrameIndex(l.log)
			lacked = x.catchUpSome(t)
			return cmp.Or(x.err, ctx.Err())
		})
	}
	return err
}

// checkIndexed notes whether the index has lost a frame that it claims to cover.
func (c *checker) checkIndexed(e Event, a *Acceptance) {
	if c.frames == nil || len(c.frames.values) > maxCachedPages {
		c.frames = newFrameIndex(c.ledger.log)
		c.framesThrough = c.frames.through().Telemetry
	}
	if e.Index < c.framesThrough {
		accepted, _ := c.frames.lookUp(unitOf(a))
		c.staleIndex = c.staleIndex || accepted == nil || accepted.mark != markOf(a.Kind, a.Payload, a.Frame)
	}
	c.staleIndex = c.staleIndex || c.frames.err != nil
}
