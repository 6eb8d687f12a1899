package witnessd

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

const (
	logsFolder = "logs"

	keysSuffix    = ".keys"
	stateSuffix   = ".state"
	refusedSuffix = ".refused"

	// firstState is the state of a log that is trusted but has sent nothing. It is
	// not an empty file, which is what damage most often leaves.
	firstState = "no checkpoint has been cosigned\n"
)

// A logID is the SHA-256 of an origin.
type logID [sha256.Size]byte

func idOf(origin string) logID { return sha256.Sum256([]byte(origin)) }

func (id logID) String() string { return hex.EncodeToString(id[:]) }

func parseLogID(s string) (logID, bool) {
	raw, err := hex.DecodeString(s)
	if err != nil || len(raw) != sha256.Size || logID(raw).String() != s {
		return logID{}, false
	}
	return logID(raw), true
}

// A store is a witness's folder.
type store struct {
	dir string
	key *cosigner

	// write replaces a file durably. Tests make it fail.
	write func(path string, mode fs.FileMode, data []byte) error
}

func openStore(dir string) (*store, error) {
	key, err := readCosigner(dir)
	if err != nil {
		return nil, err
	}
	return &store{dir: dir, key: key, write: durable.WriteBytes}, nil
}

func (s *store) path(id logID, suffix string) string {
	return filepath.Join(s.dir, logsFolder, id.String()+suffix)
}

// A state is what the witness last cosigned for a log.
type state struct {
	tree     tlog.Tree
	time     time.Time
	cosigned []byte // the checkpoint, with both signatures; nil if there is none yet
}

// state reads the state of a log that is, or once was, trusted.
func (s *store) state(id logID) (state, error) {
	const consequence = "the log is not cosigned until that exact file is put back"
	path := s.path(id, stateSuffix)
	data, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return state{}, fmt.Errorf("%s is missing; %s", path, consequence)
	case err != nil:
		return state{}, err
	case string(data) == firstState:
		return state{}, nil
	}
	text, when, err := s.key.open(data)
	if err != nil {
		return state{}, fmt.Errorf("%s is damaged; %s", path, consequence)
	}
	origin, tree, err := parseCheckpoint(text)
	if err != nil || idOf(origin) != id {
		return state{}, fmt.Errorf("%s belongs to another log; %s", path, consequence)
	}
	return state{tree: tree, time: when, cosigned: data}, nil
}

// setState replaces a log's state. A crash leaves the old state or the new.
func (s *store) setState(id logID, data []byte) error {
	return s.write(s.path(id, stateSuffix), durable.Public, data)
}
