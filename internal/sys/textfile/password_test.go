package textfile

import (
	"path/filepath"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestReadPassword(t *testing.T) {
	path, longest := filepath.Join(t.TempDir(), "password"), strings.Repeat("x", 64<<10)
	_, err := ReadPassword(path)
	Fails(t, err, path)

	for saved, want := range map[string]string{
		"":                                  "",
		"secret":                            "secret",
		"se cret \r\n\n":                    "se cret ",
		"\ufeffsecret\n":                    "secret",
		"\xff\xfep\x00\xe4\x00\r\x00\n\x00": "pä",
		longest:                             longest,
	} {
		Write(t, path, []byte(saved))
		Equal(t, "password", Must(ReadPassword(path))(t), want)
	}

	Write(t, path, []byte(longest+"x"))
	password, err := ReadPassword(path)
	Fails(t, err, "limit of 65536 bytes")
	Equal(t, "password beside an error", password, "")
}
