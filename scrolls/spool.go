package scrolls

import (
	"encoding/binary"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/vtl"
)

// A device that has a new key sends frames that the ledger cannot open until it
// is rekeyed. The spool keeps the latest of each enrolled device, so that Rekey
// can try them again. Anyone can send such frames, so it is a ring, and it lies
// outside the scrolls, where it can be overwritten.
const (
	spoolFrames    = 256
	spoolFrameSize = 4 << 10
)

// A spool is one device's unopened frames, oldest first.
type spool struct {
	frames     []arrival
	overflowed bool // older frames have been overwritten
}

func spoolKey(id DeviceID, n uint64) string { return fmt.Sprintf("spool/%d/%d", id, n%spoolFrames) }

// spool keeps a device's n-th unopened frame, after the time at which it came.
func (t *tx) spool(id DeviceID, n uint64, f *arrival) {
	var value []byte
	if len(f.Frame) <= spoolFrameSize {
		value = append(binary.BigEndian.AppendUint64(nil, uint64(f.observed)), f.Frame...)
	}
	t.batch.SetLocal(spoolKey(id, n), value)
}

// takeSpool empties the spool of a device that has had count unopened frames.
func (t *tx) takeSpool(id DeviceID, count uint64) spool {
	const timeSize = 8
	s := spool{overflowed: count > spoolFrames}
	for n := count - min(count, spoolFrames); n < count; n++ {
		// A damaged spool must not stand in the way of a rekey.
		if value, err := t.ledger.log.Local(spoolKey(id, n)); err == nil && len(value) > timeSize {
			frame := value[timeSize:]
			s.frames = append(s.frames, arrival{
				Line: vtl.Line{Frame: frame, Digest: vtl.Sum(frame)}, source: Live, observed: Time(binary.BigEndian.Uint64(value)),
			})
		}
		t.batch.SetLocal(spoolKey(id, n), nil)
	}
	return s
}

// retry admits the spooled frames that open under a device's new credential. The
// rest were rejected once, which is enough.
func (a *admission) retry(c Credential, s spool, result *Rekeying) error {
	cipher, err := vtl.NewCipher(c.Key, c.Salt)
	if err != nil {
		return err
	}
	var o opener
	ciphers := &cipherSet{map[DeviceID]*vtl.Cipher{c.Device: cipher}}
	a.late = true
	incomplete := false
	for i := range s.frames {
		f := &s.frames[i]
		if o.open(f, ciphers); f.rejection != nil {
			continue
		}
		// Accepting the end of a longer series would move the window past its
		// start, which the operator may still have in a file.
		if incomplete = incomplete || i == 0 && s.overflowed; incomplete {
			f.refuse(StageContinuity, ResyncRequired, "earlier frames under this key did not fit in the spool; ingest them again if you have them, then resync the device")
			a.Devices[c.Device].Current.hold(f)
			a.reject(f)
		} else {
			a.admit(f)
		}
		if f.rejection == nil {
			result.Recovered++
		} else if f.rejection.Held != nil {
			result.Held++
		}
	}
	return nil
}
