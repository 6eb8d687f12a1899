package vtl

import (
	"bytes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"

	"golang.org/x/crypto/chacha20poly1305"
)

// A Key is a device's secret. It prints as a placeholder.
type Key [chacha20poly1305.KeySize]byte

// Format implements fmt.Formatter.
func (Key) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(secret key)") }

// A Salt is the first 8 bytes of each of a device's nonces. It is no secret.
type Salt [8]byte

func (s Salt) String() string { return hex.EncodeToString(s[:]) }

// MarshalText implements encoding.TextMarshaler.
func (s Salt) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// A Cipher seals and opens the frames of one device in one key epoch. It is
// safe for concurrent use.
type Cipher struct {
	aead cipher.AEAD
	salt Salt
}

// NewCipher returns the cipher for a key and salt.
func NewCipher(key Key, salt Salt) (*Cipher, error) {
	aead, err := chacha20poly1305.NewX(key[:])
	return &Cipher{aead: aead, salt: salt}, err
}

// The ways in which a frame fails to be authentic.
var (
	errSalt    = errors.New("the nonce does not start with the device's salt: the frame is forged or from another key epoch; if the device has a new key, rekey it")
	errCounter = errors.New("the counter in the nonce differs from fc: the header was altered, or the device builds its nonces wrongly")
	errTag     = errors.New("the tag does not match: the frame was altered, or sealed with another key")
)

// Open authenticates f and appends its plaintext.
func (c *Cipher) Open(dst []byte, f Frame) ([]byte, error) {
	if Salt(f.nonce) != c.salt {
		return nil, errSalt
	}
	if binary.BigEndian.Uint64(f.nonce[len(c.salt):]) != uint64(f.Counter) {
		return nil, errCounter
	}
	plaintext, err := c.aead.Open(dst, f.nonce, f.sealed, f.aad)
	if err != nil {
		return nil, errTag
	}
	return plaintext, nil
}

// Seal appends the frame that a device would send, without a line ending.
func (c *Cipher) Seal(dst []byte, h Header, plaintext []byte) []byte {
	nonce := make([]byte, nonceSize)
	copy(nonce, c.salt[:])
	binary.BigEndian.PutUint64(nonce[8:], uint64(h.Counter))
	_, _ = rand.Read(nonce[16:]) // never fails
	aad := h.associatedData()
	return Frame{Header: h, nonce: nonce, sealed: c.aead.Seal(nil, nonce, plaintext, aad[:])}.appendText(dst)
}

func (f Frame) appendText(dst []byte) []byte {
	end := len(f.sealed) - tagSize
	dst = fmt.Appendf(dst, `{"hdr":{"dev_id":%d,"msg_type":%d,"fc":%d,"flags":0}`, f.Device, f.Kind, f.Counter)
	for i, value := range [...][]byte{f.nonce, f.sealed[:end], f.sealed[end:]} {
		dst = append(append(append(dst, `,"`...), binaryNames[i]...), `":"`...)
		dst = append(strictBase64.AppendEncode(dst, value), '"')
	}
	return append(dst, '}')
}

// associatedData is dev_id, msg_type and flags. The nonce binds the counter.
func (h Header) associatedData() [4]byte {
	return [4]byte{byte(h.Device >> 8), byte(h.Device), byte(h.Kind), 0}
}

// UsualSpellings returns the digests that a frame has when it is written as most programs write
// JSON: with no spaces, or with one after each comma and colon.
func UsualSpellings(line []byte) []Digest {
	var parser FrameParser
	frame, bad := parser.Parse(line)
	if bad != nil {
		return nil
	}
	compact := frame.appendText(nil)
	spaced := bytes.ReplaceAll(bytes.ReplaceAll(compact, []byte(":"), []byte(": ")), []byte(","), []byte(", "))
	return []Digest{Sum(compact), Sum(spaced)}
}
