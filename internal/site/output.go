package site

import (
	"fmt"
	"os"
	"path/filepath"
)

// CheckOutput refuses a path where writing would replace or join the ledger's own files.
func (s *Site) CheckOutput(path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	for at := path; at != filepath.Dir(at); at = filepath.Dir(at) {
		info, err := os.Stat(at)
		if err != nil {
			continue // it is yet to be made
		}
		for _, name := range []string{"log", "keyring", SettingsFile, runDir} {
			if own, err := os.Stat(s.Path(name)); err == nil && os.SameFile(info, own) {
				return fmt.Errorf("%s is part of the ledger; name another path", s.Path(name))
			}
		}
	}
	return nil
}
