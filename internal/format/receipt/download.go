package receipt

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A DownloadID names a download, as dl-TIME-ENTRY-NONCE. ENTRY is its receipt's
// place on the automation scroll, so finding it takes no index and no search.
type DownloadID string

const compactTime = "20060102T150405"

var downloadPattern = regexp.MustCompile(`^dl-[0-9]{8}T[0-9]{6}-(0|[1-9][0-9]{0,17})-[0-9a-f]{16}$`)

// NewDownloadID returns an ID. The nonce keeps it from being guessed, and from
// being used again by another ledger, or by this one after a restore.
func NewDownloadID(at vtl.Time, entry uint64, nonce [8]byte) DownloadID {
	return DownloadID(fmt.Sprintf("dl-%s-%d-%x", at.UTC().Format(compactTime), entry, nonce))
}

// Entry returns the entry that the ID names, or false if it is malformed.
func (id DownloadID) Entry() (uint64, bool) {
	match := downloadPattern.FindStringSubmatch(string(id))
	if match == nil {
		return 0, false
	}
	entry, err := strconv.ParseUint(match[1], 10, 64)
	return entry, err == nil
}
