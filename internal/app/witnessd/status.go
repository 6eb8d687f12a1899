package witnessd

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A Log is what the witness knows of a log that it trusts.
type Log struct {
	Origin   string    `json:"origin"`
	Keys     []string  `json:"keys"`
	Size     uint64    `json:"size"`          // of the last checkpoint cosigned
	Time     time.Time `json:"time,omitzero"` // of that cosignature; zero if there is none
	Refusals []Refusal `json:"refusals,omitempty"`
}

// Status returns what [Server.Key] and [Server.Logs] would for the witness in
// dir. Unlike [Open], it works while a server is running.
func Status(dir string) (vkey string, logs []Log, err error) {
	s, err := openStore(dir)
	if err != nil {
		return "", nil, err
	}
	logs, err = s.logs()
	return s.key.vkey, logs, err
}

func (s *store) logs() ([]Log, error) {
	entries, err := os.ReadDir(filepath.Join(s.dir, logsFolder))
	if err != nil {
		return nil, err
	}
	var (
		logs []Log
		errs []error
	)
	for _, entry := range entries {
		stem, isKeys := strings.CutSuffix(entry.Name(), keysSuffix)
		id, isID := parseLogID(stem)
		if !isKeys || !isID {
			continue
		}
		if log, err := s.log(id); err != nil {
			errs = append(errs, err)
		} else if log != nil {
			logs = append(logs, *log)
		}
	}
	slices.SortFunc(logs, func(a, b Log) int { return strings.Compare(a.Origin, b.Origin) })
	return logs, errors.Join(errs...)
}

// log describes one log, or returns nil if no key is trusted for it any more.
func (s *store) log(id logID) (*Log, error) {
	keys, err := s.keys(id)
	if err != nil || len(keys) == 0 {
		return nil, err
	}
	stored, err := s.state(id)
	if err != nil {
		return nil, logError(keys[0].Name(), err)
	}
	refusals, err := s.refusals(id)
	if err != nil {
		return nil, logError(keys[0].Name(), err)
	}
	log := &Log{Origin: keys[0].Name(), Size: uint64(stored.tree.N), Time: stored.time, Refusals: refusals}
	for _, key := range keys {
		log.Keys = append(log.Keys, key.vkey)
	}
	return log, nil
}
