package textfile_test

import (
	"testing"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestFileNames(t *testing.T) {
	for text, want := range map[string]string{
		"Prüfung 1.pdf": "Prüfung_1.pdf", "../..": "download", ".profile": "profile", "a\r\nb: c": "a__b__c", "x\u202efdp.exe": "x_fdp.exe",
	} {
		Equal(t, text, textfile.FileName(text), want)
	}
}
