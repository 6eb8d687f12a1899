package scrolls_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A guest in another Ledger writes between the gate's commits, and changes its keys.
func TestGateAndGuestCommitEachFrameOnce(t *testing.T) {
	devices := sitetest.LoadDevices()[:16]
	s := sitetest.New(t, "site", devices[:8]...)
	gate, stop := Must(s.NewGate())(t), Must(s.Share(t.Context()))(t)
	guest := sitetest.Wrap(t, Must(site.Open(t.Context(), s.Dir, site.Options{Now: s.Clock.Now}))(t))
	Must(guest.Enrol(devices...))(t)
	var accepted [16]uint64
	var senders sync.WaitGroup
	for i, device := range devices {
		senders.Go(func() {
			for n := range uint32(20) {
				fates, err := gate.Submit([]byte(frames(device, n) + "\n" + frames(device, n)))
				tally, guestErr := guest.Ingest(t.Context(), strings.NewReader(frames(device, n, n+30)), scrolls.IngestOptions{})
				if err = errors.Join(err, guestErr); err != nil || len(fates) != 2 || fates[0].Rejection != nil || fates[1].Line != 3 || fates[1].Rejection == nil {
					t.Errorf("%+v, %v", fates, err)
					return
				}
				accepted[i] += 1 + tally.Accepted
			}
		})
	}
	senders.Wait()
	OK(t, errors.Join(guest.Refresh(), guest.Rebuild(t.Context())))
	for _, l := range []*scrolls.Ledger{guest.Ledger, s.Ledger} {
		checked := Must(l.Check(t.Context(), nil))(t)
		Equal(t, "records and a stale cache", fmt.Sprint(checked.Records, checked.StaleCache, accepted[15]), "640 false 40")
	}
	OK(t, stop())
	_, err := guest.Enrol(sitetest.Credential(99, 1))
	Fails(t, err, "does not answer")
	_ = guest.Close() // its host has gone
}

func TestFloodIsCounted(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	gate := Must(s.NewGate())(t)
	counted := func(lines string) (flags []bool) {
		for _, fate := range Must(gate.Submit([]byte(lines)))(t) {
			flags = append(flags, fate.Counted)
		}
		return flags
	}
	first := frames(key1, 1)
	Equal(t, "at the end of the burst", counted(first + strings.Repeat("junk\n", 10_001))[10_000:], []bool{false, true})
	Equal(t, "the start of a flood is durable", Must(s.Tally())(t).Rejected, 10_001)

	commit := s.Latest().Number
	for range 100 {
		counted("more junk\n" + frames(key2, 2))
	}
	Equal(t, "commits in a flood", s.Latest().Number, commit)

	unfit, ahead := sitetest.Frame(key1, 2, "no payload"), frames(key1, 900)
	Equal(t, "authentic frames, at first sight", counted(first+unfit+ahead+frames(key1, 1)+unfit), []bool{false, false, false, false, true})
	OK(t, gate.Flush())
	s.Reopen()
	gate = Must(s.NewGate())(t)
	counted(strings.Repeat("junk\n", 10_000))
	Equal(t, "again, in any spelling, after a restart", counted(" "+first+`{"x":1,`+unfit[1:]+ahead), []bool{true, true, true})

	s.Clock.Set(sitetest.Time("2026-06-01T12:00:01Z"))
	Equal(t, "a second later", counted(strings.Repeat("junk\n", 11))[9:], []bool{false, true})
	OK(t, gate.Flush())
	audit := Must(projections.AuditDay(t.Context(), s.Ledger, sitetest.Date("2026-06-01"), projections.AuditOptions{}))(t)
	Equal(t, "audited", []uint64{audit.Rejected, audit.Counted}, []uint64{10_001 + 200 + 5 + 10_000 + 3 + 11, 1 + 200 + 1 + 3 + 1})
	Equal(t, "stale", Must(s.Check(t.Context(), nil))(t).StaleCache, false)

	explained := Must(projections.Explain(t.Context(), s.Ledger, strings.NewReader("more junk\n"+frames(key1, 5)+unfit), nil))(t)
	Equal(t, "fates", fmt.Sprint(explained[0].Fate, " ", explained[1].Fate, " ", explained[2].Fate), "unknown unseen rejected")
}

func TestTokens(t *testing.T) {
	s := sitetest.New(t, "site")
	token, secret, err := s.IssueToken(scrolls.Token{Role: scrolls.AuditorRole, DID: scrolls.Operator, Classes: []verifier.Class{"C"}}, cause)
	OK(t, err)
	s.Reopen()
	Equal(t, "token", Must(s.OpenToken(secret))(t), token)
	refused := func(secret string) {
		t.Helper()
		_, err := s.OpenToken(secret)
		Equal(t, "error", err, scrolls.ErrBadToken)
	}
	for _, wrong := range []string{"", token.ID, secret[:len(secret)-1], secret + "A"} {
		refused(wrong)
	}
	_, _, err = s.IssueToken(scrolls.Token{Role: scrolls.AdminRole, DID: "did:vm:human:stranger"}, cause)
	Fails(t, err, "not a known identity")
	OK(t, s.RevokeToken(token.ID, cause))
	refused(secret)
	Equal(t, "tokens", len(Must(s.Tokens())(t)), 1)
}
