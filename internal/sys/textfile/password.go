package textfile

import (
	"errors"
	"os"
	"strings"
)

const maxPasswordFile = 64 << 10

// ReadPassword returns the text of a file, without the line ends that an editor
// leaves after it. Spaces stay, since a password may end with one.
func ReadPassword(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	text, err := ReadAll(file, maxPasswordFile)
	if err := errors.Join(err, file.Close()); err != nil {
		return "", err
	}
	return strings.TrimRight(string(text), "\r\n"), nil
}
