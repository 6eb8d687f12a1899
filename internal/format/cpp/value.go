package cpp

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"time"
)

const hashPrefix = "sha256:"

// A Hash is a SHA-256 value. Its text form is "sha256:" and lowercase hex. The
// zero Hash is the PrevHash of a chain's first event.
type Hash [32]byte

func (h Hash) String() string { return hashPrefix + Digest(h).String() }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler. It accepts one spelling.
func (h *Hash) UnmarshalText(text []byte) error {
	digits, ok := bytes.CutPrefix(text, []byte(hashPrefix))
	if !ok || (*Digest)(h).UnmarshalText(digits) != nil {
		return fmt.Errorf("%.80q is not %q and 64 lowercase hex digits", text, hashPrefix)
	}
	return nil
}

// A Digest is a Hash whose text form has no prefix.
type Digest [32]byte

func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// MarshalText implements encoding.TextMarshaler.
func (d Digest) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler. It accepts one spelling.
func (d *Digest) UnmarshalText(text []byte) error {
	if len(text) == hex.EncodedLen(len(d)) && !bytes.ContainsAny(text, "ABCDEF") {
		if _, err := hex.Decode(d[:], text); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%.80q is not 64 lowercase hex digits", text)
}

// Base64 is bytes whose text form is that of section 4.1.3.
type Base64 []byte

// MarshalText implements encoding.TextMarshaler.
func (b Base64) MarshalText() ([]byte, error) { return base64.StdEncoding.AppendEncode(nil, b), nil }

// UnmarshalText implements encoding.TextUnmarshaler. It accepts one spelling.
func (b *Base64) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.Strict().AppendDecode(nil, text)
	// Even the strict decoder passes over line breaks.
	if err != nil || base64.StdEncoding.EncodedLen(len(data)) != len(text) {
		return errors.New("it is not standard base64 with padding, and with no prefix or white space")
	}
	*b = data
	return nil
}

// A Time counts milliseconds since 1970. Zero means no time.
type Time int64

// TimeOf rounds t down to the millisecond.
func TimeOf(t time.Time) Time {
	if t.IsZero() {
		return 0
	}
	return Time(t.UnixMilli())
}

// Time returns t in UTC.
func (t Time) Time() time.Time { return time.UnixMilli(int64(t)).UTC() }

func (t Time) String() string { return t.Time().Format("2006-01-02T15:04:05.000Z") }

// MarshalText implements encoding.TextMarshaler.
func (t Time) MarshalText() ([]byte, error) {
	if t == 0 {
		return nil, errors.New("the time is not set")
	}
	return []byte(t.String()), nil
}

// The time package also reads spellings that RFC 3339 does not allow.
var (
	anyTime         = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$`)
	millisecondTime = regexp.MustCompile(`\.\d{3}[Z+-]`)
)

// UnmarshalText implements encoding.TextUnmarshaler. It accepts any offset and
// precision, since other people's events are hashed as they were written.
func (t *Time) UnmarshalText(text []byte) error {
	parsed, err := time.Parse(time.RFC3339Nano, string(text))
	if *t = TimeOf(parsed); err != nil || !anyTime.Match(text) || *t <= 0 || parsed.UTC().Year() > 9999 {
		return fmt.Errorf("%.40q is not a time after 1970 such as 2026-01-27T10:30:00.000Z", text)
	}
	return nil
}

// An EventID is a UUID.
type EventID string

var uuidForm = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

// A ChainID names a chain. Any text of 1 to 256 bytes will do.
type ChainID string

// A CollectionID names a collection within its chain, as a ChainID does a chain.
type CollectionID string

// NewEventID returns the version 4 UUID made of random bytes.
func NewEventID(random [16]byte) EventID {
	random[6], random[8] = random[6]&0x0f|0x40, random[8]&0x3f|0x80
	return EventID(fmt.Sprintf("%x-%x-%x-%x-%x", random[:4], random[4:6], random[6:8], random[8:10], random[10:]))
}

// NewChainID returns the URN of the version 4 UUID made of random bytes.
func NewChainID(random [16]byte) ChainID { return "urn:uuid:" + ChainID(NewEventID(random)) }
