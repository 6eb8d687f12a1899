package witness

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const maxName = 255

// A keyType is the byte that says how a key signs (c2sp.org/signed-note).
type keyType byte

const (
	logKey     keyType = 0x01 // Ed25519
	witnessKey keyType = 0x04 // Ed25519, with a time
)

// A key is the public key of a log or a witness.
type key struct {
	name   string
	id     uint32 // with the name, selects signature lines; it proves nothing
	kind   keyType
	public ed25519.PublicKey
}

func newKey(name string, kind keyType, public ed25519.PublicKey) key {
	sum := sha256.Sum256(append(append([]byte(name), '\n', byte(kind)), public...))
	return key{name: name, id: binary.BigEndian.Uint32(sum[:]), kind: kind, public: public}
}

// String returns the verifier key: NAME+ID+base64(type, public key).
func (k key) String() string {
	typed := append([]byte{byte(k.kind)}, k.public...)
	return fmt.Sprintf("%s+%08x+%s", k.name, k.id, base64.StdEncoding.EncodeToString(typed))
}

// parseKey reads a verifier key. Its errors never repeat vkey, which may be a
// secret that was pasted in the wrong place.
func parseKey(vkey string, want keyType) (key, error) {
	if strings.HasPrefix(vkey, "PRIVATE+KEY+") {
		return key{}, errors.New("this is a private key; a policy takes the verifier key")
	}
	name, rest, _ := strings.Cut(vkey, "+")
	id, encoded, _ := strings.Cut(rest, "+")
	typed, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(typed) == 0 || checkName(name) != nil {
		return key{}, errors.New("the key does not have the form NAME+ID+BASE64")
	}
	k := newKey(name, keyType(typed[0]), typed[1:])
	switch {
	case !strings.EqualFold(id, fmt.Sprintf("%08x", k.id)):
		return key{}, errors.New("the key does not match its ID; copy it again, whole")
	case k.kind != logKey && k.kind != witnessKey || len(k.public) != ed25519.PublicKeySize:
		return key{}, fmt.Errorf("the key, of type %#02x, is not an Ed25519 key", typed[0])
	case k.kind != want && want == logKey:
		return key{}, errors.New("this is a witness's key (type 0x04), not a log's (type 0x01)")
	case k.kind != want:
		return key{}, errors.New("this is a log's key (type 0x01), not a witness's (type 0x04)")
	}
	return k, nil
}

// checkName checks that a name can stand in a signed note, in a policy, where #
// starts a comment, and on a terminal.
func checkName(name string) error {
	if name == "" || len(name) > maxName || !utf8.ValidString(name) || textfile.Printable(name) != name ||
		strings.ContainsAny(name, "+#") || strings.ContainsFunc(name, unicode.IsSpace) {
		return fmt.Errorf("%.40q is not 1 to %d bytes of printable text without a space, + or #", name, maxName)
	}
	return nil
}

// A signer holds a log's private key. It is a note.Signer.
type signer struct {
	key     key
	private ed25519.PrivateKey
}

func newSigner(origin string, seed []byte) (*signer, error) {
	if len(seed) != ed25519.SeedSize {
		return nil, fmt.Errorf("the log's seed has %d bytes, not %d", len(seed), ed25519.SeedSize)
	}
	private := ed25519.NewKeyFromSeed(seed)
	return &signer{newKey(origin, logKey, private.Public().(ed25519.PublicKey)), private}, nil
}

func (s *signer) Name() string                     { return s.key.name }
func (s *signer) KeyHash() uint32                  { return s.key.id }
func (s *signer) Sign(text []byte) ([]byte, error) { return ed25519.Sign(s.private, text), nil }

// VerifierKey returns the public key by which witnesses and policies name the
// log with this origin and 32-byte Ed25519 seed.
func VerifierKey(origin string, seed []byte) (string, error) {
	if err := checkName(origin); err != nil {
		return "", fmt.Errorf("the origin %w", err)
	}
	s, err := newSigner(origin, seed)
	if err != nil {
		return "", err
	}
	return s.key.String(), nil
}
