package site

import (
	"fmt"
	"os"
	"path/filepath"
)

// CheckOutput refuses a path where writing would replace or join a ledger's own files:
// those of the one in dir, if there is one, or of any that the path leads into.
func CheckOutput(dir, path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	for at := path; at != filepath.Dir(at); at = filepath.Dir(at) {
		resolved, err := filepath.EvalSymlinks(at)
		if err != nil {
			continue // it is yet to be made
		}
		at = resolved
		for _, ledger := range []string{dir, filepath.Dir(at)} {
			if own := ownFile(ledger, at); own != "" {
				return fmt.Errorf("%s is part of the ledger; name another path", own)
			}
		}
	}
	return nil
}

// ownFile returns the name under which a ledger in dir has the file at path, or "".
func ownFile(dir, path string) string {
	info, err := os.Stat(path)
	if _, formatErr := os.Stat(filepath.Join(dir, "log", "FORMAT")); err != nil || formatErr != nil {
		return ""
	}
	for _, name := range []string{"log", "keyring", SettingsFile, LocalRootFile, sessionsFile, runDir} {
		if own, err := os.Stat(filepath.Join(dir, name)); err == nil && os.SameFile(info, own) {
			return filepath.Join(dir, name)
		}
	}
	return ""
}
