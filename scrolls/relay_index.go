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

// A relayIndex is the replay state of relayed readings. An uplink may come again
// after any time, so the index has every one, and lies on disk, in a folder of the log's
// local values:
//
//	through                          how much of the telemetry scroll it covers
//	d device                         a deviceUplinks
//	s device session                 a sessionUplinks
//	r device number session          a restart, for each of the session's
//	t device time counter content    present for each record with a time
//	c device epoch counter           the content and time of the first record with that counter
//	c device epoch counter content   the same, of the earliest conflict with that content
//
// relay_fields.go has the keys of readings that are no uplinks.
//
// It is a cache, which add and addFields alone change. A commit stores its readings and their part of
// the index together, and a copy that gets commits from elsewhere catches up by replay.
type relayIndex struct {
	log     *eventlog.Log
	folder  string
	changed map[string][]byte // not stored yet
	// The fields of a reading all ask for one key.
	lastKey   string
	lastValue []byte
	err       error // the first failure, after which no answer can be trusted
}

const (
	indexThrough = "through"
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
	_        struct{} `cbor:",toarray"`
	Epoch    uint32   // its latest, or 0 if the session is new
	Highest  uint32   // counter in that epoch
	Restarts uint32
}

// A restart is when an epoch of a session ended. Each is later than the one before.
type restart struct {
	_     struct{} `cbor:",toarray"`
	At    instant
	Ended uint32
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

// longAfter reports whether both are times, and further apart than the copies of an uplink are.
func (i instant) longAfter(other instant) bool {
	const copySpan = 60 * 60 // seconds; a device that waits for its duty cycle takes minutes
	return len(i) > 0 && len(other) > 0 && i.after(other) && binary.BigEndian.Uint64(i)-binary.BigEndian.Uint64(other) > copySpan
}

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
	return binary.BigEndian.AppendUint16([]byte(kind), uint16(u.device))
}

func (u *uplink) deviceKey() string  { return string(u.key("d")) }
func (u *uplink) sessionKey() string { return string(u.key("s")) + u.session }

func (u *uplink) timeKey() string {
	return string(binary.BigEndian.AppendUint32(append(u.key("t"), u.time...), u.counter)) + u.content
}

func (u *uplink) counterKey(epoch uint32) string {
	return string(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(u.key("c"), epoch), u.counter))
}

func (u *uplink) restartKey(number uint32) string {
	return string(binary.BigEndian.AppendUint32(u.key("r"), number)) + u.session
}

func newRelayIndex(log *eventlog.Log) *relayIndex {
	x := &relayIndex{log: log, changed: make(map[string][]byte)}
	x.folder, _, x.err = indexFolders(log)
	return x
}

func (x *relayIndex) get(key string) []byte {
	if value, ok := x.changed[key]; ok {
		return value
	}
	if key != x.lastKey {
		value, err := x.log.Local(x.folder + "/" + key)
		x.lastKey, x.lastValue, x.err = key, value, cmp.Or(x.err, err)
	}
	return x.lastValue
}

func getValue[T any](x *relayIndex, key string) (value T) {
	if stored := x.get(key); stored != nil && decoding.Unmarshal(stored, &value) != nil {
		x.err = cmp.Or(x.err, errors.New("the index of relayed readings is unreadable; rebuild the ledger's caches"))
	}
	return value
}

func setValue[T any](x *relayIndex, key string, value T) {
	encoded, err := encoding.Marshal(value)
	x.changed[key], x.err = encoded, cmp.Or(x.err, err)
}

// hasSame reports whether a record has the uplink's counter, content and time.
func (x *relayIndex) hasSame(u *uplink) bool { return u.time != nil && x.get(u.timeKey()) != nil }

// A counterUse is what an epoch has under an uplink's counter.
type counterUse int

const (
	unused        counterUse = iota
	usedByAnother            // no record has its content, or only one that is much later
	copiedLate               // a record has its content, and is much earlier
	copied                   // a record has its content, at about its time
)

func (x *relayIndex) counterUse(u *uplink, epoch uint32) counterUse {
	compare := func(record []byte) counterUse {
		at, sameContent := bytes.CutPrefix(record, []byte(u.content))
		switch {
		case record == nil:
			return unused
		case !sameContent || instant(at).longAfter(u.time): // a copy cannot come long before its original
			return usedByAnother
		case u.time.longAfter(at):
			return copiedLate
		}
		return copied
	}
	use := compare(x.get(u.counterKey(epoch)))
	if use == usedByAnother {
		use = max(use, compare(x.get(u.counterKey(epoch)+u.content)))
	}
	return use
}

// endedEpoch returns the epoch of the uplink's session that was under way at its time, or 0 if
// that is the latest.
func (x *relayIndex) endedEpoch(u *uplink, session sessionUplinks) (epoch uint32) {
	for low, high := uint32(0), session.Restarts; low < high && u.time != nil; {
		middle := low + (high-low)/2
		if r := getValue[restart](x, u.restartKey(middle)); r.At.after(u.time) {
			epoch, high = r.Ended, middle
		} else {
			low = middle + 1
		}
	}
	return epoch
}

// add folds in an uplink that has become a record.
func (x *relayIndex) add(u *uplink, epoch uint32, conflict bool) {
	d, s := getValue[deviceUplinks](x, u.deviceKey()), getValue[sessionUplinks](x, u.sessionKey())
	if s.Epoch == 0 && (u.time == nil || !d.Began.after(u.time)) {
		d.Newest, d.Began = u.session, u.time
	}
	if u.time.after(d.Latest) {
		d.Latest = u.time
	}
	d.Epochs = max(d.Epochs, epoch)
	if s.Epoch > 0 && epoch > s.Epoch {
		setValue(x, u.restartKey(s.Restarts), restart{At: u.time, Ended: s.Epoch})
		s.Restarts++
	}
	if epoch > s.Epoch {
		s.Epoch, s.Highest = epoch, 0
	}
	s.Highest = max(s.Highest, u.counter)
	setValue(x, u.deviceKey(), d)
	setValue(x, u.sessionKey(), s)

	if u.time != nil {
		x.changed[u.timeKey()] = []byte{1}
	}
	key := u.counterKey(epoch)
	if conflict {
		key += u.content
	}
	x.changed[key] = append([]byte(u.content), u.time...)
}

// store adds the changes to a commit, after which the index covers so many entries.
func (x *relayIndex) store(t *tx, through uint64) error {
	setValue(x, indexThrough, through)
	for key, value := range x.changed {
		t.batch.SetLocal(x.folder+"/"+key, value)
	}
	t.touched = true
	return x.err
}

// checkRelayed checks that only a conflict has a counter that its epoch had before, and
// notes whether the index has lost a reading that it claims to cover.
func (c *checker) checkRelayed(e Event, run *readingsRelayed) error {
	x := newRelayIndex(c.ledger.log)
	covered := e.Index < getValue[uint64](x, indexThrough)
	return run.eachReading(e, func(a Acceptance, reading *relay.Committed) error {
		isUplink := relay.IsLoRaWAN(reading.Source)
		if used := c.useCounter(a); used != (isUplink && reading.Conflict) {
			return fmt.Errorf("counter %d of device %d in epoch %d is accepted twice, or is marked as a conflict with nothing", a.Counter, a.Device(), a.Epoch)
		}
		if covered && !isUplink && !reading.Time.IsZero() {
			fresh, differing := x.splitFields(a.Device(), &reading.Reading)
			c.staleIndex = c.staleIndex || fresh != nil || differing != nil || x.err != nil
		} else if covered && isUplink {
			u := uplinkOf(a.Device(), &reading.Reading)
			c.staleIndex = c.staleIndex || x.counterUse(&u, a.Epoch) < copiedLate || u.time != nil && !x.hasSame(&u) || x.err != nil
		}
		return nil
	})
}
