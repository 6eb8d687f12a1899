package witness

import (
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/tlog"
)

const maxSubject = 255

// A Leaf is a log's statement that a subject has a digest.
type Leaf struct {
	Subject string // such as "day/2026-03-14" or "guardian/17"
	Digest  [32]byte
}

// hash returns the RFC 6962 leaf hash of the leaf's encoding.
func (l Leaf) hash() (tlog.Hash, error) {
	invisible := func(r rune) bool { return r < '!' || r > '~' }
	if l.Subject == "" || len(l.Subject) > maxSubject || strings.ContainsFunc(l.Subject, invisible) {
		return tlog.Hash{}, fmt.Errorf("the subject %.40q is not 1 to %d visible ASCII characters", l.Subject, maxSubject)
	}
	return tlog.RecordHash(fmt.Appendf(nil, "daybook/witness-leaf/v1\n%s\n%x\n", l.Subject, l.Digest)), nil
}
