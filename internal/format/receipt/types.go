package receipt

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// Limits on what a ledger takes, in bytes.
const (
	MaxDocumentSize = 256 << 20 // a document is held in memory
	MaxFieldsSize   = 64 << 10  // of a receipt that someone dictates
)

// A Body is what one of the ledger's own receipts says beyond its Header.
type Body interface{ Type() string }

// Read returns the body of a receipt, or false if it is no sound one of that type.
func Read[B Body](r *Receipt) (body B, ok bool) {
	ok = r.Type == body.Type() && json.Unmarshal(r.Bytes(), &body) == nil
	return body, ok
}

// A File describes a document. A day has DaySHA256, a chain of media events has
// no digest, and any other has Content.
type File struct {
	Filename  string     `json:"filename"`
	Category  string     `json:"category,omitzero"`
	Content   Hash       `json:"content_hash,omitzero"`
	DaySHA256 vtl.Digest `json:"day_sha256,omitzero"`
}

// Added starts the chain of a document that the ledger keeps a copy of.
type Added struct {
	File
	Size int `json:"size"`
}

// Type implements Body.
func (Added) Type() string { return "document_added" }

// Closed says that a day was closed.
type Closed struct {
	Records   uint64     `json:"records"`
	DayRoot   vtl.Digest `json:"day_root"`
	DaySHA256 vtl.Digest `json:"day_sha256"`
}

// Type implements Body.
func (Closed) Type() string { return "day_closed" }

// Anchored says that outside evidence for a day was stored. It vouches for no
// time: only the proof does, which a day bundle holds.
type Anchored struct {
	Channel vtl.Channel `json:"channel"`
	Proof   Hash        `json:"proof_hash"`
	// Pending is set while a proof names no block, or is short of its quorum.
	Pending     bool `json:"pending"`
	Independent bool `json:"independent"`
}

// Type implements Body.
func (Anchored) Type() string { return "day_anchored" }

// Exported says that a day went out in a day bundle.
type Exported struct {
	Class     vtl.Class     `json:"class"`
	Disclosed uint64        `json:"disclosed"`
	Withheld  uint64        `json:"withheld"`
	Selection vtl.Selection `json:"selection,omitzero"` // of the disclosed records, in Class B
	Reason    string        `json:"reason,omitzero"`    // why the rest was withheld
	// The digests of the day's manifest in the bundle, which lists those of the rest.
	Manifest       Hash       `json:"manifest_hash"`
	ManifestSHA256 vtl.Digest `json:"manifest_sha256"`
}

// Type implements Body.
func (Exported) Type() string { return "day_exported" }

// Audited says that an audit of a day was reported.
type Audited struct {
	AsOf    uint64 `json:"as_of_commit"`
	Overall string `json:"overall"`
	Report  Hash   `json:"report_hash"` // of the report as a page
}

// Type implements Body.
func (Audited) Type() string { return "audit_report" }

// Downloaded ends the chain of a bundle. It repeats what the bundle's unhashed
// sections say, so that they can be checked.
type Downloaded struct {
	ID DownloadID `json:"download_id"`
	File
	Role     string `json:"actor_role,omitzero"`
	Instance string `json:"portal_instance"`
}

// Type implements Body.
func (Downloaded) Type() string { return "document_download" }

// digestNames are the members that hold a file's digest, and what that file is.
var digestNames = []struct {
	name, what string
	isSHA256   bool
}{
	{"content_hash", "the document", false},
	{"day_sha256", "the day artifact", true},
	{"manifest_hash", "the manifest", false},
	{"manifest_sha256", "the manifest", true},
	{"report_hash", "the audit report", false},
	{"pack_hash", "the Evidence Pack", false},
}

// FileNamed says which file of a receipt's has the given digests, if any.
func FileNamed(r *Receipt, blake3 Hash, sha256 vtl.Digest) (what string, ok bool) {
	for _, d := range digestNames {
		if text := r.Text(d.name); text != "" && (d.isSHA256 && text == sha256.String() || !d.isSHA256 && text == blake3.String()) {
			return d.what, true
		}
	}
	return "", false
}

var typePattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.:-]{0,63}$`)

// CheckStated checks that a receipt which someone dictates cannot pass for one that
// the ledger wrote of its own work.
func CheckStated(receiptType string, fields Fields) error {
	if !typePattern.MatchString(receiptType) {
		return fmt.Errorf("%.70q cannot be a receipt's type; use up to 64 ASCII letters, digits, dots, colons, hyphens and underscores, starting with a letter", receiptType)
	}
	for _, own := range []Body{Added{}, Closed{}, Anchored{}, Exported{}, Audited{}, Downloaded{}, PackExported{}} {
		if alike(receiptType, own.Type()) {
			return fmt.Errorf("only the ledger writes %s receipts, when it does that work; choose another type", own.Type())
		}
	}
	reserved := slices.Concat(commonNames, []string{"ip_hash", "user_agent_hash", "hash_key"})
	for _, d := range digestNames {
		reserved = append(reserved, d.name)
	}
	for _, name := range reserved {
		if _, found := fields.Like(name); found {
			return fmt.Errorf("only the ledger sets the field %s; choose another name", name)
		}
	}
	return nil
}

var separators = strings.NewReplacer("_", "", "-", "")

// alike reports whether a person or a lenient JSON reader takes two names for one.
func alike(a, b string) bool { return strings.EqualFold(separators.Replace(a), separators.Replace(b)) }

// Like finds a field with the given name but for case, hyphens and underscores.
func (f Fields) Like(name string) (spelled string, found bool) {
	for _, m := range f {
		if alike(m.name, name) {
			return m.name, true
		}
	}
	return "", false
}

// Cut returns the fields without one, and the text of that one. If it is there,
// it must be a string.
func (f Fields) Cut(name string) (rest Fields, text string, err error) {
	m := f.find(name)
	if m == nil {
		return f, "", nil
	}
	if m.value[0] != '"' {
		return nil, "", fmt.Errorf("the field %s must be a string", name)
	}
	return slices.DeleteFunc(slices.Clone(f), func(m field) bool { return m.name == name }), unquote(m.value), nil
}
