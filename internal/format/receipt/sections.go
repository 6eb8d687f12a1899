package receipt

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// This file derives a bundle's unhashed sections from its hashed parts, and checks
// that they follow from them.

// Parts are what one of our bundles is made from.
type Parts struct {
	Receipts  []*Receipt // from genesis to the download
	Anchor    *Guardian
	Inclusion Inclusion
	Proofs    Proofs
	ActorName string
	Generated vtl.Time
}

// NewBundle returns the bundle that the parts make, if they hold together.
func NewBundle(p Parts) (*Bundle, error) {
	b := &Bundle{Version: SchemaVersion, GeneratedAt: p.Generated.String(), Actor: ActorSection{Name: p.ActorName}}
	b.Chain = Chain{OK: new(true), Length: new(len(p.Receipts)), Receipts: p.Receipts}
	download := b.Chain.Last()
	b.Chain.Start, b.Chain.End = summarize(p.Receipts[0]), summarize(download)
	b.ID = bundleID(p.Generated, download)
	b.Meta = MetaSection{Session: download.Text("session_id"), Node: p.Anchor.Site}
	for _, c := range b.copies() {
		*c.value = download.Text(c.source)
	}
	g := p.Anchor
	b.Guardian = AnchorSection{
		ID: g.AnchorID, By: DID(g.AnchorBy), Epoch: &g.AnchorEpoch, Timestamp: g.AnchorTimestamp,
		Root: new(g.GlobalRoot.String()), ScrollRoots: canonical(g.ScrollRoots),
	}
	b.Extension = canonical(Extension{Format: extensionFormat, Anchor: g.Bytes(), Inclusion: p.Inclusion, Proofs: p.Proofs})
	var err error
	b.ProofChain, err = proofChainOf(p.Proofs.OTS)
	if err = cmp.Or(err, b.Chain.CheckHashes(), b.Chain.CheckLinks(), p.Inclusion.Check(download, g)); err != nil {
		return nil, err
	}
	return b, nil
}

// A copied member is an unhashed one that repeats a member of the download receipt.
type copied struct {
	name, source string
	value        *string
}

func (b *Bundle) copies() []copied {
	return []copied{
		{"document.doc_id", "doc_id", &b.Document.ID},
		{"document.filename", "filename", &b.Document.Filename},
		{"document.category", "category", &b.Document.Category},
		{"document.path", "document_path", &b.Document.Path},
		{"actor.did", "actor_did", (*string)(&b.Actor.DID)},
		{"actor.role", "actor_role", &b.Actor.Role},
		{"portal.did", "portal_did", (*string)(&b.Portal.DID)},
		{"portal.instance", "portal_instance", &b.Portal.Instance},
		{"portal.description", "portal_description", &b.Portal.Description},
	}
}

// CheckSections compares the document, actor and portal sections with the download
// receipt, wherever both speak. It returns the members that the receipt does not
// back. In a bundle of ours it backs them all, so there such a member is an error.
func (b *Bundle) CheckSections() (unbacked []string, err error) {
	download := b.Chain.Last()
	for _, c := range b.copies() {
		switch {
		case *c.value == "":
		case !download.has(c.source):
			unbacked = append(unbacked, c.name)
		case download.Text(c.source) != *c.value:
			return nil, fmt.Errorf("%s is %.80q, but the download receipt has %.80s", c.name, *c.value, download.fields.find(c.source).value)
		}
	}
	if b.Extension != nil && len(unbacked) > 0 {
		return nil, fmt.Errorf("the download receipt does not back %s", strings.Join(unbacked, ", "))
	}
	return unbacked, nil
}

// CheckClaims compares the other unhashed members of one of our bundles with its
// signed anchor, its download receipt and its proofs. Optional ones may be absent.
func (b *Bundle) CheckClaims(anchor *Guardian, proofs Proofs) error {
	truth, err := proofChainOf(proofs.OTS)
	if err != nil {
		return err
	}
	said, chain, download := b.Guardian, b.ProofChain, b.Chain.Last()
	var epoch string
	if said.Epoch != nil {
		epoch = strconv.FormatInt(*said.Epoch, 10)
	}
	for _, c := range []struct{ name, said, is string }{
		{"guardian_anchor.anchor_id", said.ID, anchor.AnchorID},
		{"guardian_anchor.anchor_by", string(said.By), anchor.AnchorBy},
		{"guardian_anchor.anchor_epoch", epoch, strconv.FormatInt(anchor.AnchorEpoch, 10)},
		{"guardian_anchor.anchor_timestamp", said.Timestamp, anchor.AnchorTimestamp},
		{"guardian_anchor.root_hash", orEmpty(said.Root), anchor.GlobalRoot.String()},
		{"portal.did", string(b.Portal.DID), string(PortalDID(anchor.Site))},
		{"proofchain.btc.status", string(chain.BTC.Status), string(truth.BTC.Status)},
		{"proofchain.btc.txid", orEmpty(chain.BTC.TxID), orEmpty(truth.BTC.TxID)},
		{"proofchain.eth.status", string(chain.ETH.Status), string(truth.ETH.Status)},
		{"proofchain.eth.txid", orEmpty(chain.ETH.TxID), ""},
		{"proofchain.ots.status", string(chain.OTS.Status), string(truth.OTS.Status)},
		{"proofchain.ots.timestamp_url", orEmpty(chain.OTS.URL), ""},
		{"meta.node", b.Meta.Node, anchor.Site},
		{"meta.requested_by_session", b.Meta.Session, download.Text("session_id")},
		{"meta.requested_by_user", b.Meta.User, string(b.Actor.DID)},
	} {
		if c.said != "" && c.said != c.is {
			return fmt.Errorf("%s is %.80q, but the evidence in x-daybook gives %.80q", c.name, c.said, c.is)
		}
	}
	var roots map[string]ScrollRoot
	generated, _ := parseUTC(b.GeneratedAt) // ParseBundle has checked it
	switch {
	case json.Unmarshal(said.ScrollRoots, &roots, json.RejectUnknownMembers(true)) != nil || !maps.Equal(roots, anchor.ScrollRoots):
		return errors.New("guardian_anchor.scroll_roots are not those of the signed anchor")
	case generated.Unix() < anchor.AnchorEpoch:
		return errors.New("generated_at is earlier than the signed anchor that the bundle holds")
	case b.ID != bundleID(vtl.TimeOf(generated), download):
		return errors.New("bundle_id does not follow from generated_at and the download's ID")
	}
	return nil
}

func bundleID(generated vtl.Time, download *Receipt) string {
	return fmt.Sprintf("pb-%s-%s", generated.UTC().Format(compactTime), download.Text("download_id"))
}

func orEmpty(text *string) string {
	if text == nil {
		return ""
	}
	return *text
}
