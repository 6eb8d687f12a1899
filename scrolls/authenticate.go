package scrolls

import (
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// An Opened frame is what some key that a device has had makes of it.
type Opened struct {
	Epoch   uint32
	Kind    vtl.Kind
	Payload []byte // canonical CBOR, or nil if the payload is unfit
}

// An Authenticator tells whether frames are a device's own, under any key that it
// has had. It admits nothing, and is for one goroutine.
type Authenticator struct {
	epochs  map[DeviceID][]pastEpoch
	lacking map[DeviceID]bool
	opener  opener
}

type pastEpoch struct {
	number  uint32
	ciphers *cipherSet
}

// Authenticator returns an Authenticator with the keys that the keyring holds now.
func (l *Ledger) Authenticator() (*Authenticator, error) {
	a := &Authenticator{epochs: make(map[DeviceID][]pastEpoch), lacking: make(map[DeviceID]bool)}
	l.mu.Lock()
	defer l.mu.Unlock()
	for event, err := range l.Events(Identity, l.Whole(Identity)) {
		if err != nil {
			return nil, err
		}
		switch body := event.Body.(type) {
		case *DeviceEnrolled:
			err = a.add(&l.keyring, body.KeyEpoch)
		case *DeviceRekeyed:
			err = a.add(&l.keyring, body.KeyEpoch)
		}
		if err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (a *Authenticator) add(keys *keyring, e KeyEpoch) error {
	secret, err := keys.get(e.Key)
	if err != nil || len(secret) != len(vtl.Key{}) {
		a.lacking[e.Device] = true
		return err
	}
	cipher, err := vtl.NewCipher(vtl.Key(secret), e.Salt)
	a.epochs[e.Device] = append(a.epochs[e.Device], pastEpoch{e.Epoch, &cipherSet{map[DeviceID]*vtl.Cipher{e.Device: cipher}}})
	return err
}

// Open returns what a frame that names a device holds, or nil if it is not
// authentic. That answer is certain unless the keyring lacks a key of the device.
func (a *Authenticator) Open(device DeviceID, frame []byte) (opened *Opened, certain bool) {
	for _, e := range a.epochs[device] {
		f := arrival{Line: vtl.Line{Frame: frame}}
		a.opener.open(&f, e.ciphers)
		if f.rejection == nil || f.rejection.Authentic() {
			return &Opened{Epoch: e.number, Kind: f.header.Kind, Payload: f.payload}, true
		}
	}
	return nil, !a.lacking[device]
}
