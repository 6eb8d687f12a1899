package cpp_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"log"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	now := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	signer := must(cpp.NewSigner(key))
	photo := cpp.Hash(sha256.Sum256([]byte("a photo")))

	// Record a capture. The ID's bytes would be random.
	chains := make(cpp.Chains)
	event := must(signer.Ingest(chains.Get("inspections"), cpp.Header{ID: cpp.NewEventID([16]byte{1}), Time: now},
		cpp.Capture{Asset: cpp.Asset{AssetHash: photo, AssetType: cpp.Image, MimeType: "image/jpeg"}}))
	if err := chains.Apply(event.Link()); err != nil {
		log.Fatal(err)
	}

	// Anchor it. A tsa.Client would ask an independent authority.
	authority := must(tsa.NewAuthority("an-001", now))
	tree := must(cpp.NewTree([]cpp.Hash{event.Hash()}))
	stamp := must(cpp.NewStamp("anchor-1", tree, must(authority.Stamp(tree.Root(), now)), "embedded"))

	// Export it, and check it as someone else would.
	pack := cpp.Pack{Scope: cpp.ScopeEvent, Key: signer.Key(), Entries: []cpp.Entry{{Event: event, Anchor: must(stamp.Anchor(0))}}}
	var text bytes.Buffer
	if err := pack.WriteJSON(&text, cpp.Shareable); err != nil {
		log.Fatal(err)
	}
	result := must(cpp.Verify(context.Background(), text.Bytes(),
		cpp.Options{Keys: []crypto.PublicKey{key.Public()}, Media: []cpp.Hash{photo}}))
	fmt.Println(result.Code)
	fmt.Println(result.Summary)
	// Output:
	// VALID_WARNING
	// Provenance recorded for one INGEST event: consistent, but not independently timestamped (a token is sound, but leads to no trusted root; it claims to be from the site's own embedded authority, which is not independent). The file that you named matches its capture. Nothing is shown about what the media depicts or the rest of the chain.
}
