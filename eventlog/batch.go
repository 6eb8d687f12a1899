package eventlog

import (
	"fmt"
	"regexp"

	"lukechampine.com/blake3"
)

// Limits on what one commit may hold.
const (
	maxEntrySize  = 16 << 20
	maxCommitSize = 1 << 30 // of entries, attachments and local values together
)

var scrollName = regexp.MustCompile(`^[a-z][a-z0-9-]{0,31}$`)

// A Batch gathers the parts of one commit. The zero value is empty. It keeps the
// slices that it is given, so leave them alone until Commit returns.
type Batch struct {
	entries     map[string][][]byte
	attached    []Hash
	attachments map[Hash][]byte
	erased      []Hash
	local       map[string][]byte
	cleared     []string
}

// Append adds an entry of up to 16 MiB to a scroll, which exists from its first
// entry on. A scroll's name has up to 32 lowercase letters, digits and hyphens.
func (b *Batch) Append(scroll string, entry []byte) {
	if b.entries == nil {
		b.entries = make(map[string][][]byte)
	}
	b.entries[scroll] = append(b.entries[scroll], entry)
}

// Attach stores data beside the log and returns the hash for an entry to hold.
// Equal bytes are one attachment, and a hash confirms a guess, so salt what is
// private or must be erased separately.
func (b *Batch) Attach(data []byte) Hash {
	h := Hash(blake3.Sum256(data))
	if b.attachments == nil {
		b.attachments = make(map[Hash][]byte)
	}
	if _, repeated := b.attachments[h]; !repeated {
		b.attachments[h] = data
		b.attached = append(b.attached, h)
	}
	return h
}

// Erase removes an attachment of an earlier commit from the disk.
func (b *Batch) Erase(h Hash) { b.erased = append(b.erased, h) }

// SetLocal stores a value atomically with the commit but outside it: no hash
// covers the value, and no copy of the log receives it. It suits caches. An
// empty value removes the key.
func (b *Batch) SetLocal(key string, value []byte) {
	if b.local == nil {
		b.local = make(map[string][]byte)
	}
	b.local[key] = value
}

// ClearLocal removes every stored local value whose key starts with a folder's name
// and a slash. The values that this batch sets are kept.
func (b *Batch) ClearLocal(folder string) { b.cleared = append(b.cleared, folder) }

// empty reports whether the batch holds nothing that a commit would cover.
func (b *Batch) empty() bool { return len(b.entries)+len(b.attached)+len(b.erased) == 0 }

// size checks the batch against the limits, and returns the bytes it holds.
func (b *Batch) size() (int, error) {
	var total int64
	for scroll, entries := range b.entries {
		if !scrollName.MatchString(scroll) {
			return 0, fmt.Errorf("%.40q is not a scroll name", scroll)
		}
		for _, e := range entries {
			if len(e) > maxEntrySize {
				return 0, fmt.Errorf("an entry of %d bytes for scroll %s is past the limit of %d", len(e), scroll, maxEntrySize)
			}
			total += int64(len(e))
		}
	}
	for _, value := range b.local {
		total += int64(len(value))
	}
	inStore := total
	for _, data := range b.attachments {
		total += int64(len(data))
	}
	if total > maxCommitSize {
		return 0, fmt.Errorf("a commit of %d bytes is past the limit of %d", total, maxCommitSize)
	}
	return int(inStore), nil
}
