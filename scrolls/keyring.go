package scrolls

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
)

// A Fingerprint names a secret key without revealing it.
type Fingerprint = eventlog.Hash

func fingerprint(secret []byte) (f Fingerprint) {
	blake3.DeriveKey(f[:], "daybook key fingerprint v1", secret)
	return f
}

const (
	keyringFile   = "keyring"
	keyringHeader = "daybook keyring 1"
	keyringMode   = 0o600
)

// A keyring is the file of secrets: its header, then a fingerprint and a key in
// hex on each line. Keys are never removed. It is read when first needed, so a
// ledger without one can still be audited and exported.
type keyring struct {
	fs   vfs.FS
	dir  string
	keys map[Fingerprint][]byte
}

func (k *keyring) path() string { return k.fs.PathJoin(k.dir, keyringFile) }

func (k *keyring) load() error {
	if k.keys != nil {
		return nil
	}
	file, err := k.fs.Open(k.path())
	if errors.Is(err, fs.ErrNotExist) {
		k.keys = make(map[Fingerprint][]byte)
		return nil
	} else if err != nil {
		return err
	}
	_ = makePrivate(file) // copying a ledger may have loosened it
	text, err := io.ReadAll(file)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	if k.keys, err = parseKeyring(text); err != nil {
		return fmt.Errorf("%s is damaged: %w; put back a copy, or remove it and import the device keys again", k.path(), err)
	}
	return nil
}

func parseKeyring(text []byte) (map[Fingerprint][]byte, error) {
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	if strings.TrimSpace(lines[0]) != keyringHeader {
		return nil, fmt.Errorf("line 1 is not %q", keyringHeader)
	}
	keys := make(map[Fingerprint][]byte)
	for i, line := range lines[1:] {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		secret, err := hex.DecodeString(value)
		if err != nil || fingerprint(secret).String() != name {
			return nil, fmt.Errorf("the key on line %d does not match its fingerprint", i+2)
		}
		keys[fingerprint(secret)] = secret
	}
	return keys, nil
}

// get returns a secret, or nil if the keyring lacks it.
func (k *keyring) get(f Fingerprint) ([]byte, error) {
	err := k.load()
	return k.keys[f], err
}

// add stores secrets durably. Call it before the commit that names them: a crash
// between the two leaves only a key that nothing uses.
func (k *keyring) add(secrets ...[]byte) error {
	if err := k.load(); err != nil {
		return err
	}
	keys := maps.Clone(k.keys)
	for _, secret := range secrets {
		keys[fingerprint(secret)] = bytes.Clone(secret)
	}
	if len(keys) == len(k.keys) {
		return nil
	}
	text := []byte(keyringHeader + "\n")
	for _, f := range slices.SortedFunc(maps.Keys(keys), func(a, b Fingerprint) int { return bytes.Compare(a[:], b[:]) }) {
		text = fmt.Appendf(text, "%s %x\n", f, keys[f])
	}
	if err := k.replace(text); err != nil {
		return fmt.Errorf("writing %s: %w", k.path(), err)
	}
	k.keys = keys
	return nil
}

// replace writes aside and renames, so a crash leaves the old file or the new.
func (k *keyring) replace(text []byte) error {
	aside := k.path() + ".new"
	file, err := k.fs.Create(aside, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if err = makePrivate(file); err == nil {
		_, err = file.Write(text)
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := k.fs.Rename(aside, k.path()); err != nil {
		return err
	}
	return syncDir(k.fs, k.dir)
}

// makePrivate sets the mode of a file that has one. Simulated files have none.
func makePrivate(file vfs.File) error {
	if f, ok := file.(interface{ Chmod(fs.FileMode) error }); ok {
		return f.Chmod(keyringMode)
	}
	return nil
}

func syncDir(files vfs.FS, path string) error {
	dir, err := files.OpenDir(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// secret returns the key with a fingerprint. If there is none yet, or the keyring has
// lost it, secret makes another and emits the event that names it.
func (t *tx) secret(known *Fingerprint, created func(Fingerprint) Body) ([]byte, error) {
	if known != nil {
		if key, err := t.ledger.keyring.get(*known); key != nil || err != nil {
			return key, err
		}
	}
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	if err := t.ledger.keyring.add(key); err != nil {
		return nil, err
	}
	return key, t.emit(created(fingerprint(key)))
}
