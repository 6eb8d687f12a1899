package cpp

import (
	"bytes"
	"crypto"
	"crypto/sha512"
	"io"
	"net/http"
	"testing"

	"github.com/digitorus/timestamp"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
)

// An authority stamps whatever a producer sends, right or wrong (sections 6.1.1, 7.4 and 7.5).
func TestTokensOfOtherProducers(t *testing.T) {
	l, authority := newLedger(t, "c"), tsatest.NewServer(t)
	entry := l.rich()
	digest := entry.Anchor.AnchorDigest
	trusted := Options{Trust: tsa.Trust{Certificates: Must(tsa.ParseCertificates(authority.RootPEM))(t)}}
	stamp := func(hash crypto.Hash, message []byte, certReq bool) []byte {
		query := Must((&timestamp.Request{HashAlgorithm: hash, HashedMessage: message, Certificates: certReq}).Marshal())(t)
		reply, err := http.DefaultClient.Do(Must(http.NewRequestWithContext(t.Context(), http.MethodPost, authority.URL, bytes.NewReader(query)))(t))
		OK(t, err)
		response := Must(io.ReadAll(reply.Body))(t)
		OK(t, reply.Body.Close())
		parsed := Must(timestamp.ParseResponse(response))(t)
		entry.Anchor.TSA.Token, entry.Anchor.TSA.GenTime = parsed.RawToken, TimeOf(parsed.Time)
		return forge(t, l.pack(ScopeEvent, entry))
	}

	expect(t, stamp(crypto.SHA256, digest[:], true), trusted, Valid)
	token := entry.Anchor.TSA.Token
	token[len(token)-1] ^= 1
	expect(t, forge(t, l.pack(ScopeEvent, entry)), Options{}, Invalid, "signature is wrong")

	expect(t, stamp(crypto.SHA256, digest[:], false), trusted, ValidWarning, "cannot be judged")
	expect(t, stamp(crypto.SHA256, []byte(digest.String()), true), trusted, Invalid, "has 64 bytes")
	expect(t, stamp(crypto.SHA256, []byte(Hash(digest).String()), true), trusted, Invalid, "has 71 bytes")
	expect(t, stamp(crypto.SHA384, new(sha512.Sum384(digest[:]))[:], true), trusted, Invalid, "not SHA-256")
}
