package witness

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transparency-dev/formats/log"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

const (
	// maxTreeSize is the largest size that package tlog can split. Above it,
	// checking a proof never ends.
	maxTreeSize = 1 << 62

	// maxTime is the last second of the year 9999, and so of RFC 3339.
	maxTime = 253402300799
)

// A checkpoint is a well-formed signed tree head. Nothing in it is verified.
type checkpoint struct {
	origin     string
	tree       tlog.Tree
	text       string // what is signed
	signatures []signature
}

// A signature is one signature line of a checkpoint.
type signature struct {
	line  note.Signature
	value []byte // what follows the key ID
}

// A cosignature is a signature line that a witness's key has verified.
type cosignature struct {
	line note.Signature
	time time.Time
}

func checkpointText(origin string, tree tlog.Tree) string {
	return string(log.Checkpoint{Origin: origin, Size: uint64(tree.N), Hash: tree.Hash[:]}.Marshal())
}

func parseCheckpoint(data []byte) (*checkpoint, error) {
	// Given keys, note.Open checks only the first line under each. Given none, it
	// hands back every line, and signedBy and cosignedBy check them all.
	_, err := note.Open(data, nil)
	unverified, ok := errors.AsType[*note.UnverifiedNoteError](err)
	if !ok {
		return nil, errors.New("the checkpoint is not a signed note with 1 to 100 signatures")
	}
	c := &checkpoint{text: unverified.Note.Text}

	var head log.Checkpoint
	if _, err := head.Unmarshal([]byte(c.text)); err != nil || string(head.Marshal()) != c.text ||
		checkName(head.Origin) != nil || head.Size > maxTreeSize || len(head.Hash) != tlog.HashSize {
		return nil, errors.New("the checkpoint is not exactly an origin, a size of up to 2^62 and a root hash")
	}
	c.origin, c.tree = head.Origin, tlog.Tree{N: int64(head.Size), Hash: tlog.Hash(head.Hash)}

	for _, line := range unverified.Note.UnverifiedSigs {
		raw, err := base64.StdEncoding.Strict().DecodeString(line.Base64)
		if err != nil {
			return nil, errors.New("a signature on the checkpoint is not canonical base64")
		}
		c.signatures = append(c.signatures, signature{line, raw[4:]})
	}
	if !slices.ContainsFunc(c.signatures, func(s signature) bool { return s.line.Name == c.origin }) {
		return nil, fmt.Errorf("the checkpoint has no signature line from its log, %s", c.origin)
	}
	return c, nil
}

func (s signature) names(k key) bool {
	return s.line.Name == k.name && s.line.Hash == k.id
}

// signedBy reports whether a log's key signed c. It is an error for any line to
// name the key and not hold.
func (c *checkpoint) signedBy(k key) (bool, error) {
	signed := false
	for _, s := range c.signatures {
		if !s.names(k) {
			continue
		}
		if !ed25519.Verify(k.public, []byte(c.text), s.value) {
			return false, fmt.Errorf("the signature of log %s is wrong", k.name)
		}
		signed = true
	}
	return signed, nil
}

// cosignedBy returns the earliest cosignature on c by a witness's key, or nil if
// there is none. It is an error for any line to name the key and not hold.
func (c *checkpoint) cosignedBy(k key) (*cosignature, error) {
	var earliest *cosignature
	for _, s := range c.signatures {
		if !s.names(k) {
			continue
		}
		if len(s.value) != 8+ed25519.SignatureSize {
			return nil, fmt.Errorf("the cosignature of %s has the wrong length", k.name)
		}
		seconds := binary.BigEndian.Uint64(s.value)
		message := fmt.Appendf(nil, "cosignature/v1\ntime %d\n%s", seconds, c.text)
		if !ed25519.Verify(k.public, message, s.value[8:]) {
			return nil, fmt.Errorf("the cosignature of %s is wrong", k.name)
		}
		// Zero means that the witness gives no time. It must not pass for 1970.
		if seconds == 0 || seconds > maxTime {
			return nil, fmt.Errorf("the cosignature of %s has no usable time", k.name)
		}
		if t := time.Unix(int64(seconds), 0).UTC(); earliest == nil || t.Before(earliest.time) {
			earliest = &cosignature{s.line, t}
		}
	}
	return earliest, nil
}
