// Package deviceid fits what a hub calls a device into the limits of a reading, so that a
// long name costs no readings.
package deviceid

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// mark parts the start of a long ID from its hash. No topic has a # in it, and no series
// has a space without a backslash before it.
const mark = " #"

// Fit returns an ID as it is if it is short enough, and otherwise its start and its SHA-256.
func Fit(id string) string {
	if utf8.RuneCountInString(id) <= relay.MaxIDLength {
		return id
	}
	start := string([]rune(id)[:relay.MaxIDLength-len(mark)-2*sha256.Size])
	return fmt.Sprintf("%s%s%x", strings.TrimRight(start, `\`), mark, sha256.Sum256([]byte(id)))
}

// FitName cuts a name that is too long.
func FitName(name string) string {
	if utf8.RuneCountInString(name) <= relay.MaxIDLength {
		return name
	}
	return string([]rune(name)[:relay.MaxIDLength-1]) + "…"
}
