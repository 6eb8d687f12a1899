package witnessd

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const (
	keyFile = "key"
	maxName = 255

	// cosignatureV1 is the key type of c2sp.org/tlog-cosignature with Ed25519.
	cosignatureV1 = 0x04
)

// Init makes a witness with a new key in dir, which must be absent or empty, and
// returns the verifier key for policies. If dir holds anything, the error wraps
// [fs.ErrExist].
func Init(dir, name string) (vkey string, err error) {
	dir = filepath.Clean(dir)
	skey, _, err := note.GenerateKey(rand.Reader, name)
	if err != nil {
		return "", err
	}
	key, err := parseCosigner(skey)
	if err != nil {
		return "", fmt.Errorf("a witness's name is 1 to %d bytes of printable text without a space, + or #", maxName)
	}
	if durable.CheckFree(dir) != nil {
		return "", fmt.Errorf("%s is not empty, and a witness's key is never replaced: %w", dir, fs.ErrExist)
	}

	// The folder appears whole or not at all. Renaming cannot replace one that
	// another Init has filled in the meantime.
	aside := durable.Aside(dir)
	defer func() { _ = os.RemoveAll(aside) }()
	if err := os.MkdirAll(filepath.Join(aside, logsFolder), 0o700); err != nil {
		return "", err
	}
	if err := durable.WriteBytes(filepath.Join(aside, keyFile), durable.Private, []byte(skey+"\n")); err != nil {
		return "", err
	}
	if err := durable.MoveTree(aside, dir); err != nil {
		return "", err
	}
	return key.vkey, nil
}

// A cosigner is the witness's key. It is a note.Verifier of its own cosignatures.
type cosigner struct {
	name    string
	id      uint32
	vkey    string
	private ed25519.PrivateKey
	public  ed25519.PublicKey
}

func readCosigner(dir string) (*cosigner, error) {
	path := filepath.Join(dir, keyFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, noWitnessError(dir)
	} else if err != nil {
		return nil, err
	}
	key, err := parseCosigner(strings.TrimSpace(string(data)))
	if err != nil {
		return nil, fmt.Errorf("the witness's key, %s, is damaged", path)
	}
	return key, nil
}

type noWitnessError string

func (e noWitnessError) Error() string {
	return fmt.Sprintf(`no witness in %s; run "daybook witness init --name NAME" to create one`, string(e))
}
func (noWitnessError) Unwrap() error { return fs.ErrNotExist }

// parseCosigner reads PRIVATE+KEY+NAME+ID+base64(0x01, seed), the form that
// package note writes.
func parseCosigner(skey string) (*cosigner, error) {
	// NewSigner checks the form, and by the ID, that name and seed are undamaged.
	plain, err := note.NewSigner(skey)
	if err != nil {
		return nil, err
	}
	name := plain.Name()
	if !usableName(name) {
		return nil, errors.New("unusable name")
	}
	typedSeed, err := base64.StdEncoding.DecodeString(strings.SplitN(skey, "+", 5)[4])
	if err != nil {
		return nil, err
	}
	c := &cosigner{name: name, private: ed25519.NewKeyFromSeed(typedSeed[1:])}
	c.public = c.private.Public().(ed25519.PublicKey)
	typed := slices.Concat([]byte{cosignatureV1}, c.public)
	sum := sha256.Sum256(slices.Concat([]byte(name+"\n"), typed))
	c.id = binary.BigEndian.Uint32(sum[:])
	c.vkey = fmt.Sprintf("%s+%08x+%s", name, c.id, base64.StdEncoding.EncodeToString(typed))
	return c, nil
}

// usableName reports whether a name that package note accepts can also stand in
// a policy, where # starts a comment, and on a terminal.
func usableName(name string) bool {
	return len(name) <= maxName && !strings.Contains(name, "#") && textfile.Printable(name) == name
}

// cosign returns the signature line that vouches for a checkpoint's text.
func (c *cosigner) cosign(text string, now time.Time) ([]byte, error) {
	if now.Unix() <= 0 {
		return nil, errors.New("the clock is not set")
	}
	seconds := uint64(now.Unix())
	value := binary.BigEndian.AppendUint32(nil, c.id)
	value = binary.BigEndian.AppendUint64(value, seconds)
	value = append(value, ed25519.Sign(c.private, cosignedMessage(text, seconds))...)
	return fmt.Appendf(nil, "— %s %s\n", c.name, base64.StdEncoding.EncodeToString(value)), nil
}

func cosignedMessage(text string, seconds uint64) []byte {
	return fmt.Appendf(nil, "cosignature/v1\ntime %d\n%s", seconds, text)
}

func (c *cosigner) Name() string    { return c.name }
func (c *cosigner) KeyHash() uint32 { return c.id }

func (c *cosigner) Verify(text, value []byte) bool {
	return len(value) == 8+ed25519.SignatureSize &&
		ed25519.Verify(c.public, cosignedMessage(string(text), binary.BigEndian.Uint64(value)), value[8:])
}

// open returns the text and time of a note that c has cosigned.
func (c *cosigner) open(cosigned []byte) (string, time.Time, error) {
	n, err := note.Open(cosigned, note.VerifierList(c))
	if err != nil {
		return "", time.Time{}, err
	}
	value, err := base64.StdEncoding.DecodeString(n.Sigs[0].Base64)
	if err != nil {
		return "", time.Time{}, err
	}
	return n.Text, time.Unix(int64(binary.BigEndian.Uint64(value[4:])), 0).UTC(), nil
}
