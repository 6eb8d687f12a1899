package receipt

import (
	"encoding/hex"
	"fmt"
	"strings"

	"lukechampine.com/blake3"
)

const hashPrefix = "blake3:"

// A Hash is a BLAKE3-256 value. Its text form is "blake3:" and lowercase hex.
type Hash [32]byte

// Sum returns the hash of data.
func Sum(data []byte) Hash { return blake3.Sum256(data) }

func (h Hash) String() string { return hashPrefix + hex.EncodeToString(h[:]) }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler. It accepts one spelling.
func (h *Hash) UnmarshalText(text []byte) error {
	data, _ := hex.DecodeString(strings.TrimPrefix(string(text), hashPrefix))
	copy(h[:], data)
	if h.String() != string(text) {
		return fmt.Errorf("%.80q is not %q and 64 lowercase hex digits", text, hashPrefix)
	}
	return nil
}
