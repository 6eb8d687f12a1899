package receipt

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// SchemaVersion is the version of the specification that our bundles follow.
const SchemaVersion = "1.1.0"

// Limits on a bundle.
const (
	MaxReceipts   = 1_000_000
	MaxBundleSize = 512 << 20
)

// A Bundle is a ProofBundle (section 3). Only its receipts are hashed.
type Bundle struct {
	ID          string          `json:"bundle_id"`
	Version     string          `json:"schema_version"`
	GeneratedAt string          `json:"generated_at"`
	Document    DocumentSection `json:"document"`
	Actor       ActorSection    `json:"actor"`
	Portal      PortalSection   `json:"portal"`
	Chain       Chain           `json:"chain"`
	Guardian    AnchorSection   `json:"guardian_anchor"`
	ProofChain  ProofChain      `json:"proofchain"`
	Meta        MetaSection     `json:"meta"`
	Extension   jsontext.Value  `json:"x-daybook,omitzero"` // for ParseExtension

	// Ignored names the members that ParseBundle did not know.
	Ignored []string `json:"-"`
}

// A DocumentSection is section 3.2.
type DocumentSection struct {
	ID       string `json:"doc_id"`
	Filename string `json:"filename"`
	Category string `json:"category,omitzero"`
	Path     string `json:"path,omitzero"`
}

// An ActorSection is the actor of section 3.3.
type ActorSection struct {
	DID DID `json:"did"`
	// Name may be changed or left out without affecting validity (section 3.3.1).
	Name string `json:"display_name,omitzero"`
	Role string `json:"role,omitzero"`
}

// A PortalSection is the portal of section 3.3.
type PortalSection struct {
	DID         DID    `json:"did"`
	Instance    string `json:"instance,omitzero"`
	Description string `json:"description,omitzero"`
}

// An AnchorSection is section 3.5: what a bundle says of its Guardian anchor.
type AnchorSection struct {
	ID          string         `json:"anchor_id"`
	By          DID            `json:"anchor_by"`
	Epoch       *int64         `json:"anchor_epoch,omitzero"`
	Timestamp   string         `json:"anchor_timestamp"`
	Root        *string        `json:"root_hash"`
	ScrollRoots jsontext.Value `json:"scroll_roots"` // the specification leaves a root's form open
}

// A MetaSection is section 3.7.
type MetaSection struct {
	Session string `json:"requested_by_session,omitzero"`
	User    string `json:"requested_by_user,omitzero"`
	Node    string `json:"node,omitzero"`
}

var versionPattern = regexp.MustCompile(`^1\.[1-9][0-9]{0,8}\.(0|[1-9][0-9]{0,8})$`)

// Supports reports whether a schema_version is 1.1.0 or a later one of major
// version 1, which may only add members (section 11).
func Supports(version string) bool { return versionPattern.MatchString(version) }

// ParseBundle reads a bundle of a supported version, and requires the members that
// the specification does. It lists unknown ones, and checks no hash.
func ParseBundle(text []byte) (*Bundle, error) {
	var b Bundle
	err := json.Unmarshal(text, &b)
	if err == nil {
		b.Ignored, err = findIgnored(text)
	}
	if err != nil {
		return nil, plainly(err)
	}
	if !Supports(b.Version) {
		return nil, fmt.Errorf("schema_version %.40q is not supported", b.Version)
	}
	_, generatedErr := parseUTC(b.GeneratedAt)
	_, anchoredErr := parseTime(b.Guardian.Timestamp)
	// The example of section 6.1 has no meta, so that alone may be absent.
	for _, member := range []struct {
		name  string
		fault error
	}{
		{"bundle_id", present(b.ID != "")},
		{"generated_at", cmp.Or(present(b.GeneratedAt != ""), generatedErr)},
		{"document.doc_id", present(b.Document.ID != "")},
		{"document.filename", present(b.Document.Filename != "")},
		{"actor.did", presentDID(b.Actor.DID)},
		{"portal.did", presentDID(b.Portal.DID)},
		{"chain.ok", present(b.Chain.OK != nil)},
		{"chain.length", present(b.Chain.Length != nil)},
		{"chain.receipts", present(len(b.Chain.Receipts) > 0)},
		{"guardian_anchor.anchor_id", present(b.Guardian.ID != "")},
		{"guardian_anchor.anchor_by", presentDID(b.Guardian.By)},
		{"guardian_anchor.anchor_timestamp", cmp.Or(present(b.Guardian.Timestamp != ""), anchoredErr)},
		{"guardian_anchor.scroll_roots", present(b.Guardian.ScrollRoots.Kind() == '{')},
		{"proofchain.btc.status", present(b.ProofChain.BTC.Status != "")},
		{"proofchain.eth.status", present(b.ProofChain.ETH.Status != "")},
		{"proofchain.ots.status", present(b.ProofChain.OTS.Status != "")},
	} {
		if member.fault != nil {
			return nil, fmt.Errorf("%s: %w", member.name, member.fault)
		}
	}
	return &b, nil
}

func present(is bool) error {
	if !is {
		return errors.New("it is missing or empty")
	}
	return nil
}

func presentDID(did DID) error { return cmp.Or(present(did != ""), did.Check()) }

// Encode returns the bundle as a file.
func (b *Bundle) Encode() ([]byte, error) {
	text, err := json.Marshal(b, jsontext.WithIndent("  "))
	if err == nil && (len(text) >= MaxBundleSize || len(b.Chain.Receipts) > MaxReceipts) {
		err = fmt.Errorf("the bundle would pass the limit of %d receipts or %d bytes", MaxReceipts, MaxBundleSize)
	}
	if err != nil {
		return nil, err
	}
	return append(text, '\n'), nil
}
