package receipt

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Receipt is one event in a document's chain (section 3.4.4).
type Receipt struct {
	Type      string
	Timestamp string
	Root      Hash  // as written; Check recomputes it
	Previous  *Hash // nil for the first of a chain

	fields Fields // all of them
}

// A Header is what every receipt of ours says.
type Header struct {
	Type      string   `json:"type"`
	Timestamp vtl.Time `json:"timestamp"`
	Previous  *Hash    `json:"previous_hash"`
	Document  string   `json:"doc_id"`
	Actor     DID      `json:"actor_did"`
	Portal    DID      `json:"portal_did"`
	Recipient string   `json:"recipient,omitzero"`
	Client
}

// A Client is where a request came from, as keyed hashes.
type Client struct {
	Address   Hash `json:"ip_hash,omitzero"`
	UserAgent Hash `json:"user_agent_hash,omitzero"`
	Session   Hash `json:"session_id,omitzero"`
	// Key is the key's fingerprint. Hashes under different keys do not compare.
	Key Hash `json:"hash_key,omitzero"`
}

// FieldsOf returns the members that a struct or a map encodes to.
func FieldsOf[T any](value T) (Fields, error) {
	text, err := json.Marshal(value)
	if err != nil {
		return nil, errors.New("a receipt's text must be UTF-8")
	}
	return ParseFields(text)
}

// New returns the receipt with the given members, and its root_hash.
func New(h Header, more Fields) (*Receipt, error) {
	fields, err := FieldsOf(h)
	if err == nil {
		fields, err = fields.Join(more)
	}
	if err == nil {
		fields, err = fields.Join(Fields{{"root_hash", appendString(nil, Sum(fields.Bytes()).String())}})
	}
	if err != nil {
		return nil, err
	}
	return Parse(fields.Bytes())
}

// Parse reads a receipt in any JSON layout, and requires the members that the
// specification does. It checks no hash.
func Parse(text []byte) (*Receipt, error) {
	fields, err := ParseFields(text)
	if err != nil {
		return nil, err
	}
	r := &Receipt{fields: fields}
	if r.Type, r.Timestamp = r.Text("type"), r.Text("timestamp"); r.Type == "" {
		return nil, errors.New("it has no type")
	}
	if _, err := parseUTC(r.Timestamp); err != nil {
		return nil, fmt.Errorf("its timestamp: %w", err)
	}
	if err := r.Root.UnmarshalText([]byte(r.Text("root_hash"))); err != nil {
		return nil, fmt.Errorf("its root_hash: %w", err)
	}
	if r.has("previous_hash") {
		r.Previous = new(Hash)
		if err := r.Previous.UnmarshalText([]byte(r.Text("previous_hash"))); err != nil {
			return nil, fmt.Errorf("its previous_hash: %w", err)
		}
	}
	return r, nil
}

// Check checks the root_hash against the rest (section 4.2).
func (r *Receipt) Check() error {
	if sum := Sum(r.fields.appendWithout(make([]byte, 0, 1024), r.fields.find("root_hash"))); sum != r.Root {
		return fmt.Errorf("hash mismatch: it hashes to %s, but its root_hash is %s", sum, r.Root)
	}
	return nil
}

// Bytes returns the whole receipt as canonical JSON.
func (r *Receipt) Bytes() []byte { return r.fields.Bytes() }

// MarshalJSON implements json.Marshaler.
func (r *Receipt) MarshalJSON() ([]byte, error) { return r.Bytes(), nil }

// Text returns a member that is a string, or else "".
func (r *Receipt) Text(name string) string {
	if m := r.fields.find(name); m != nil {
		return unquote(m.value)
	}
	return ""
}

// has reports whether a member is there, and is not null.
func (r *Receipt) has(name string) bool {
	m := r.fields.find(name)
	return m != nil && string(m.value) != "null"
}

// Details yields, for people to read, each member beyond those that every receipt
// of ours has: a string as its text, and anything else as JSON.
func Details(r *Receipt) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, m := range r.fields {
			value := unquote(m.value)
			if value == "" {
				value = string(m.value)
			}
			if !slices.Contains(commonNames, m.name) && !yield(m.name, value) {
				return
			}
		}
	}
}

var commonNames = []string{"type", "timestamp", "root_hash", "previous_hash", "doc_id", "actor_did", "portal_did"}

// parseTime reads an ISO 8601 date and time, in the extended or the basic format.
func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "20060102T150405Z0700", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not an ISO 8601 time", text)
}

func parseUTC(text string) (time.Time, error) {
	t, err := parseTime(text)
	if err == nil && !strings.HasSuffix(text, "Z") {
		err = fmt.Errorf("%.40q does not end in Z, for UTC", text)
	}
	return t, err
}
