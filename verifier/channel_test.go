package verifier_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/witnesstest"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

func report(t *testing.T, path string, opts verifier.Options) *verifier.Report {
	t.Helper()
	return Must(verifier.Verify(t.Context(), path, opts))(t)
}

func mentions(t *testing.T, text, want string) {
	t.Helper()
	Equal(t, fmt.Sprintf("%q in %q", want, text), strings.Contains(text, want), true)
}

// unstamped returns a site whose first day is closed, with no outside evidence.
func unstamped(t *testing.T) *sitetest.Site {
	key := sitetest.Credential(1, 1)
	s := sitetest.New(t, "north", key)
	s.Capture(sitetest.At(firstDay.Start(), sitetest.Frames(key, 1)))
	Must(s.CloseDays(t.Context(), firstDay, nil))(t)
	return s
}

// A miner's clock may be two hours off, so three are allowed.
func TestABlockFromBeforeTheDayEndedIsWarnedOf(t *testing.T) {
	for early, extra := range map[time.Duration][]string{3 * time.Hour: nil, 3*time.Hour + time.Second: {"earlier than the evidence could have been made"}} {
		s, chain := unstamped(t), otstest.NewChain(t)
		settings := site.Settings{Calendars: []string{chain.NewCalendar().URL}}
		Must(s.Anchor(t.Context(), settings))(t)
		chain.MineAt((firstDay + 1).Start().UTC().Add(-early))
		Must(s.Anchor(t.Context(), settings))(t)
		headers := Must(ots.ParseHeaders("headers", bytes.NewReader(chain.HeadersFile())))(t)

		r := firstDays(t, s, 1, "C").holds(verifier.Options{Bitcoin: ots.Trust{Headers: headers, Network: ots.Regtest}})
		warnings(t, r, append(extra, "blocks cost nothing", "the tsa channel is missing", "the peers channel is missing")...)
		mentions(t, r.Summary, "not independently timestamped")
	}
}

func TestABlockOfTheMainNetworkIsIndependent(t *testing.T) {
	headers := Must(ots.ParseHeaders("headers.txt", bytes.NewReader(ReadFile(t, Interop(t, "ots", "headers.txt")))))(t)
	r := report(t, Interop(t, "ots", "client", "hello-world.txt.ots"), verifier.Options{Bitcoin: ots.Trust{Headers: headers}})
	mentions(t, r.Summary, "according to Bitcoin block 358391")
	warnings(t, r)
}

func TestWhichPolicyJudgesThePeers(t *testing.T) {
	s, signer, absent := unstamped(t), witnesstest.New(t), witnesstest.New(t)
	key := Must(s.Keys(scrolls.WitnessLogKey))(t)[0].Name
	signer.Trust(key)
	text := func(w *witnesstest.Witness) []byte {
		return fmt.Appendf(nil, "log %s\n%s%squorum %s\n", key, signer.PolicyLine(), absent.PolicyLine(), w.Name)
	}
	met, unmet := Must(witness.ParsePolicy(text(signer)))(t), Must(witness.ParsePolicy(text(absent)))(t)
	Must(s.Anchor(t.Context(), site.Settings{WitnessPolicy: saved(t, text(signer))}))(t)
	b := firstDays(t, s, 1, "C")
	for _, c := range []struct {
		named *witness.Policy
		known []*witness.Policy
		want  string
	}{
		{met, nil, "success verified"},
		{unmet, []*witness.Policy{met}, "failed pending"},
		{nil, []*witness.Policy{unmet}, "success pending"},
		{nil, []*witness.Policy{met, unmet}, "success verified"},
	} {
		r := verifyDays(t, b.dir, verifier.Options{WitnessPolicy: c.named, KnownPolicies: c.known})
		Equal(t, r.Summary, fmt.Sprint(r.Overall, " ", r.Channels[verifier.Peers].Status), c.want)
	}
	logless := Must(witness.ParsePolicy([]byte(signer.PolicyLine() + "quorum " + signer.Name + "\n")))(t)
	Fails(t, ErrorOf(verifier.Verify(t.Context(), b.dir, verifier.Options{WitnessPolicy: logless})), "names no log")
}

var someKey = []crypto.PublicKey{make(ed25519.PublicKey, ed25519.PublicKeySize)}

func TestWhatIsAskedOfABareTimestamp(t *testing.T) {
	token := Vector("tsa", "rsa.tsr")
	digest := ReadJSON[struct {
		Digest vtl.Digest `json:"digest"`
	}](t, Vector("tsa", "expected.json")).Digest
	trust := verifier.Options{Digest: digest[:], TSARoots: Must(tsa.ParseCertificates(ReadFile(t, Vector("tsa", "trust.pem"))))(t)}
	for want, change := range map[string]func(*verifier.Options){
		"The digest existed by":                                func(*verifier.Options) {},
		"wrong kind for this evidence: a key was named":        func(o *verifier.Options) { o.Keys = someKey },
		"does not hold: the ots channel is required":           func(o *verifier.Options) { o.Require = []verifier.Channel{verifier.OTS} },
		"wrong kind for this evidence: a media file was named": func(o *verifier.Options) { o.Media = []string{token} },
		`no trusted root; it claims to be from "`:              func(o *verifier.Options) { o.TSARoots = nil },
	} {
		opts := trust
		change(&opts)
		mentions(t, report(t, token, opts).Summary, want)
	}
	Equal(t, "independence, with no root", report(t, token, verifier.Options{Digest: digest[:]}).Channels[verifier.TSA].Independent, nil)

	warnings(t, report(t, token, trust))
	trust.CRLs = []*x509.RevocationList{{}} // of no issuer in the chain
	warnings(t, report(t, token, trust), "revocation lists do not cover")

	// Neither the token itself nor a folder is taken for the data beside it.
	dir := t.TempDir()
	OK(t, os.Mkdir(filepath.Join(dir, "folder"), 0o777))
	for _, name := range []string{"token", "folder.tsr"} {
		Write(t, filepath.Join(dir, name), ReadFile(t, token))
		mentions(t, report(t, filepath.Join(dir, name), noTrust).Summary, "name the data or its digest")
	}
}

func TestTheEmbeddedAuthorityIsNeverCalledIndependent(t *testing.T) {
	s := siteWith(t, "north", 1)
	token := filepath.Join(firstDays(t, s, 1, "C").dir, dayFile+".tsr")
	mentions(t, report(t, token, verifier.Options{TSARoots: embeddedRoot(t, s)}).Summary, "so it is not independently timestamped")
	mentions(t, report(t, token, noTrust).Summary, "claims to be from the site's own embedded authority")
}

func TestWhatIsAskedOfAGuardianAnchor(t *testing.T) {
	s := sitetest.New(t, "north")
	anchor := Must(s.SignGuardian())(t)
	var text bytes.Buffer
	OK(t, projections.WriteGuardian(&text, s.Ledger, anchor.Sequence))
	path := saved(t, text.Bytes())
	keys := []crypto.PublicKey{ed25519.PublicKey(Must(s.Keys(scrolls.GuardianKey))(t)[0].Public)}

	r := report(t, path, noTrust)
	warnsOf(t, r, "anyone could have signed")
	mentions(t, r.Summary, "signed by a key that nothing vouches for")
	mentions(t, report(t, path, verifier.Options{Keys: keys, Digest: anchor.SHA256[:]}).Summary, "signed by the key that you named")
	other := verifier.Options{Data: path}
	mentions(t, report(t, path, other).Summary, "does not hold: the anchor's SHA-256 is")
	mentions(t, report(t, saved(t, edit(t, text.Bytes(), "anchor", "{}")), other).Summary, "does not hold: the Guardian anchor is unsound")
}
