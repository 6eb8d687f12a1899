package scrolls

import (
	"encoding/binary"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A device that has a new key sends frames that the ledger cannot open until it
// is rekeyed. The spool keeps the latest of each enrolled device, so that Rekey
// can try them again. Anyone can send such frames, so it is a ring, and it lies
// outside the scrolls, where it can be overwritten.
const (
	spoolFrames    = 256
	spoolFrameSize = 4 << 10
)

func spoolKey(id DeviceID, n uint64) string { return fmt.Sprintf("spool/%d/%d", id, n%spoolFrames) }

// spool keeps a device's n-th unopened frame, after the time at which it came.
func (t *tx) spool(id DeviceID, n uint64, f *arrival) {
	var value []byte
	if len(f.Frame) <= spoolFrameSize {
		value = append(binary.BigEndian.AppendUint64(nil, uint64(f.observed)), f.Frame...)
	}
	t.batch.SetLocal(spoolKey(id, n), value)
}

// retry admits the spooled frames that open under a device's new credential. The
// rest stay in the spool, in case the credential was mistyped.
func (a *admission) retry(c Credential, result *Rekeying) error {
	cipher, err := vtl.NewCipher(c.Key, c.Salt)
	if err != nil {
		return err
	}
	var o opener
	d, ciphers := a.Devices[c.Device], &cipherSet{map[DeviceID]*vtl.Cipher{c.Device: cipher}}
	a.late = true
	oldest := d.Spooled - min(d.Spooled, spoolFrames)
	for n := oldest; n < d.Spooled; n++ {
		f := a.spooledFrame(c.Device, n)
		if f == nil {
			continue
		}
		o.open(f, ciphers)
		if f.rejection != nil {
			result.Unopened++
			continue
		}
		a.batch.SetLocal(spoolKey(c.Device, n), nil)
		// Accepting the end of a longer series would move the window past its
		// start, which the operator may still have in a file.
		if n == oldest && oldest > 0 {
			result.Overflowed, d.Current.Doubt = true, oldDoubt
		}
		a.admit(f)
		if f.rejection == nil {
			result.Recovered++
		}
	}
	return nil
}

// spooledFrame returns nil for what it cannot read, since a damaged spool must not
// stand in the way of a rekey.
func (t *tx) spooledFrame(id DeviceID, n uint64) *arrival {
	const timeSize = 8
	value, _ := t.ledger.log.Local(spoolKey(id, n))
	if len(value) <= timeSize {
		return nil
	}
	frame := value[timeSize:]
	return &arrival{Line: vtl.Line{Frame: frame, Digest: vtl.Sum(frame)}, source: Live, observed: Time(binary.BigEndian.Uint64(value))}
}
