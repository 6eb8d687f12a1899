package scrolls

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// An uplinkIndex is the replay state of relayed readings. An uplink may come again
// after any time, so the index has every one, and lies on disk among the log's local
// values:
//
//	relay/through                          how much of the telemetry scroll it covers
//	relay/d device                         a deviceUplinks
//	relay/s device session                 a sessionUplinks
//	relay/t device time counter content    present for each record with a time
//	relay/c device epoch counter           the content of the first record with that counter
//	relay/c device epoch counter content   present for each conflict with it
//
// It is a cache, which add alone changes. A commit stores its readings and their part of
// the index together, and a copy that gets commits from elsewhere catches up by replay.
type uplinkIndex struct {
	log     *eventlog.Log
	changed map[string][]byte // not stored yet
	err     error             // the first failure, after which no answer can be trusted
}

const (
	indexFolder  = "relay"
	indexThrough = indexFolder + "/through"
	contentSize  = 16 // bytes of relay.Content
)

type deviceUplinks struct {
	_      struct{} `cbor:",toarray"`
	Epochs uint32
	Latest instant // of all its records
	// Newest is the session that began last, by the uplinks' own times, and Began is when.
	Newest string
	Began  instant
}

type sessionUplinks struct {
	_       struct{} `cbor:",toarray"`
	Epoch   uint32   // its latest, or 0 if the session is new
	Highest uint32   // counter in that epoch
}

// An instant is a time as bytes that sort as it does, or empty for none.
type instant []byte

func instantOf(t time.Time) instant {
	if t.IsZero() {
		return nil
	}
	const sign = 1 << 63
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, uint64(t.Unix())^sign), uint32(t.Nanosecond()))
}

func (i instant) after(other instant) bool { return bytes.Compare(i, other) > 0 }

// An uplink is a reading as the replay rule sees it.
type uplink struct {
	device  DeviceID
	session string
	counter uint32
	time    instant
	content string
}

func uplinkOf(device DeviceID, r *relay.Reading) uplink {
	content := relay.Content(r)
	return uplink{device, r.Session, r.Counter, instantOf(r.Time), string(content[:contentSize])}
}

func (u *uplink) key(kind string) []byte {
	return binary.BigEndian.AppendUint16([]byte(indexFolder+"/"+kind), uint16(u.device))
}

func (u *uplink) deviceKey() string  { return string(u.key("d")) }
func (u *uplink) sessionKey() string { return string(u.key("s")) + u.session }

func (u *uplink) timeKey() string {
	return string(binary.BigEndian.AppendUint32(append(u.key("t"), u.time...), u.counter)) + u.content
}

func (u *uplink) counterKey(epoch uint32) string {
	return string(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(u.key("c"), epoch), u.counter))
}

func newUplinkIndex(log *eventlog.Log) *uplinkIndex {
	return &uplinkIndex{log: log, changed: make(map[string][]byte)}
}

func (x *uplinkIndex) get(key string) []byte {
	if value, ok := x.changed[key]; ok {
		return value
	}
	value, err := x.log.Local(key)
	x.err = cmp.Or(x.err, err)
	return value
}

func getValue[T any](x *uplinkIndex, key string) (value T) {
	if stored := x.get(key); stored != nil && decoding.Unmarshal(stored, &value) != nil {
		x.err = cmp.Or(x.err, errors.New("the index of relayed readings is unreadable; rebuild the ledger's caches"))
	}
	return value
}

func setValue[T any](x *uplinkIndex, key string, value T) {
	encoded, err := encoding.Marshal(value)
	x.changed[key], x.err = encoded, cmp.Or(x.err, err)
}

// hasSame reports whether a record has the uplink's counter, content and time.
func (x *uplinkIndex) hasSame(u *uplink) bool { return u.time != nil && x.get(u.timeKey()) != nil }

// counterUse reports whether an epoch has a record with the uplink's counter, and whether
// one has its content too.
func (x *uplinkIndex) counterUse(u *uplink, epoch uint32) (used, sameContent bool) {
	first := x.get(u.counterKey(epoch))
	return first != nil, first != nil && (string(first) == u.content || x.get(u.counterKey(epoch)+u.content) != nil)
}

// add folds in an uplink that has become a record.
func (x *uplinkIndex) add(u *uplink, epoch uint32, conflict bool) {
	present := []byte{1}
	d, s := getValue[deviceUplinks](x, u.deviceKey()), getValue[sessionUplinks](x, u.sessionKey())
	if s.Epoch == 0 && (u.time == nil || !d.Began.after(u.time)) {
		d.Newest, d.Began = u.session, u.time
	}
	if u.time.after(d.Latest) {
		d.Latest = u.time
	}
	d.Epochs = max(d.Epochs, epoch)
	if epoch > s.Epoch {
		s = sessionUplinks{Epoch: epoch}
	}
	s.Highest = max(s.Highest, u.counter)
	setValue(x, u.deviceKey(), d)
	setValue(x, u.sessionKey(), s)

	if u.time != nil {
		x.changed[u.timeKey()] = present
	}
	if conflict {
		x.changed[u.counterKey(epoch)+u.content] = present
	} else {
		x.changed[u.counterKey(epoch)] = []byte(u.content)
	}
}

// store adds the changes to a commit, after which the index covers so many entries.
func (x *uplinkIndex) store(t *tx, through uint64) error {
	setValue(x, indexThrough, through)
	for key, value := range x.changed {
		t.batch.SetLocal(key, value)
	}
	t.touched = true
	return x.err
}

// indexSome indexes some of the relayed readings that the index lacks, and reports
// whether it lacked any.
func (t *tx) indexSome() (lacked bool, err error) {
	const entriesAtOnce, keysAtOnce = 4096, 100_000
	x := newUplinkIndex(t.ledger.log)
	next := max(getValue[uint64](x, indexThrough), t.Relay.Entries.From)
	if next >= t.Relay.Entries.To || x.err != nil {
		return false, x.err
	}
	// Entries are read one at a time, so that each is checked before it is used.
	for end := min(t.Relay.Entries.To, next+entriesAtOnce); next < end && len(x.changed) < keysAtOnce; next++ {
		if err := t.indexEntry(x, next); err != nil {
			return true, err
		}
	}
	return true, x.store(t, next)
}

func (t *tx) indexEntry(x *uplinkIndex, index uint64) error {
	entry, err := t.ledger.log.Entry(string(Telemetry), index)
	if err != nil {
		return err
	}
	event, err := decodeEvent(Telemetry, entry)
	run, relayed := event.Body.(*readingsRelayed)
	if err != nil || !relayed {
		return err
	}
	return run.eachReading(event, func(a Acceptance, c *relay.Committed) error {
		x.add(new(uplinkOf(a.Device(), &c.Reading)), a.Epoch, c.Conflict)
		return nil
	})
}

// withIndex calls decide in a transaction in which the index is up to date. It starts
// each transaction with begin, so others may write between the parts of a long catching up.
func withIndex(begin func(func(*tx) error) error, decide func(*tx) error) (err error) {
	for lacked := true; lacked && err == nil; {
		err = begin(func(t *tx) (err error) {
			lacked, err = t.indexSome()
			if lacked || err != nil {
				return err
			}
			return decide(t)
		})
	}
	return err
}

// updateIndex spares the next reading the wait, which a webhook cannot afford.
func updateIndex(begin func(func(*tx) error) error) error {
	return withIndex(begin, func(*tx) error { return nil })
}

// checkRelayed checks that only a conflict has a counter that its epoch had before, and
// notes whether the index has lost a reading that it claims to cover.
func (c *checker) checkRelayed(e Event, run *readingsRelayed) error {
	x := newUplinkIndex(c.ledger.log)
	covered := e.Index < getValue[uint64](x, indexThrough)
	return run.eachReading(e, func(a Acceptance, reading *relay.Committed) error {
		if used := c.useCounter(a); used != reading.Conflict {
			return fmt.Errorf("counter %d of device %d in epoch %d is accepted twice, or is marked as a conflict with nothing", a.Counter, a.Device(), a.Epoch)
		}
		if covered {
			u := uplinkOf(a.Device(), &reading.Reading)
			_, indexed := x.counterUse(&u, a.Epoch)
			c.staleIndex = c.staleIndex || !indexed || u.time != nil && !x.hasSame(&u) || x.err != nil
		}
		return nil
	})
}
