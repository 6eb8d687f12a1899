package witnessd

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"
	"golang.org/x/mod/sumdb/note"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

// A logKey is a key trusted for the origin that it is named after.
type logKey struct {
	note.Verifier
	vkey string
}

func parseLogKey(vkey string) (logKey, error) {
	verifier, err := note.NewVerifier(vkey)
	// Base64 decoding skips line breaks, which would split the key in its file.
	if err != nil || !usableName(verifier.Name()) || strings.ContainsAny(vkey, "\r\n") {
		return logKey{}, errors.New(`that is not a log's verifier key; "daybook key witness-log" prints it at the log's site`)
	}
	return logKey{verifier, vkey}, nil
}

// Trust makes the witness in dir cosign checkpoints signed by a log's verifier
// key. It takes effect at once, in a running [Server] too.
//
// A further key for a known origin joins the earlier ones, and the log must
// still extend what was cosigned under them.
func Trust(dir, logVKey string) error {
	key, err := parseLogKey(strings.TrimSpace(logVKey))
	if err != nil {
		return err
	}
	s, err := openStore(dir)
	if err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, "trust.lock"))
	if err := lock.Lock(); err != nil {
		return err
	}
	return errors.Join(s.trust(key), lock.Unlock())
}

func (s *store) trust(key logKey) error {
	id := idOf(key.Name())
	keys, err := s.keys(id)
	if errors.Is(err, errNeverTrusted) {
		err = s.begin(id)
	}
	if err != nil {
		return err
	}
	if _, err := s.state(id); err != nil {
		return err
	}
	if !slices.ContainsFunc(keys, func(k logKey) bool { return k.vkey == key.vkey }) {
		keys = append(keys, key)
	}
	var file []byte
	for _, k := range keys {
		file = fmt.Appendln(file, k.vkey)
	}
	return s.write(s.path(id, keysSuffix), durable.Public, file)
}

// begin gives a log its first state, unless it has one. A crash after this
// leaves a state with no keys, which the next Trust takes up.
func (s *store) begin(id logID) error {
	if _, err := os.Lstat(s.path(id, stateSuffix)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return s.setState(id, []byte(firstState))
}

var errNeverTrusted = errors.New("the log has no keys file")

// keys returns the keys trusted for a log. An operator may have deleted some, or
// all of them.
func (s *store) keys(id logID) ([]logKey, error) {
	path := s.path(id, keysSuffix)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errNeverTrusted
	} else if err != nil {
		return nil, err
	}
	var keys []logKey
	for vkey := range strings.FieldsSeq(string(data)) {
		key, err := parseLogKey(vkey)
		if err != nil || idOf(key.Name()) != id {
			return nil, fmt.Errorf("%s is damaged: key %d is not a verifier key of that log", path, len(keys)+1)
		}
		keys = append(keys, key)
	}
	return keys, nil
}
