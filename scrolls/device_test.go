package scrolls_test

import (
	"bytes"
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func condition(t *testing.T, s *sitetest.Site, want scrolls.Condition) {
	t.Helper()
	s.Reopen()
	Equal(t, "condition", Must(s.Devices())(t)[0].Condition, want)
}

func TestEnrolAndRekeyAreAllOrNothing(t *testing.T) {
	other := sitetest.Credential(8, 1)
	s := sitetest.New(t, "site", key1)
	_, err := s.Enrol(other, key2)
	Fails(t, err, "device 7 is enrolled with another key")
	fates(t, s.Live(frames(other, 1)), scrolls.UnknownDevice)
	Equal(t, "new devices", Must(s.Enrol(key1, other))(t), 1)

	Must(s.Rekey(cause, key2))(t)
	for want, bad := range map[string]scrolls.Credential{
		"has that key already": key2, "was used before": key1, "not enrolled": sitetest.Credential(9, 1),
		"listed twice": sitetest.Credential(8, 3), "device 7 was used before": {Device: 7, Key: other.Key},
	} {
		_, err := s.Rekey(cause, sitetest.Credential(8, 2), bad)
		Fails(t, err, want)
	}
	fates(t, s.Live(frames(other, 1)), accepted)
}

func TestRevoke(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	OK(t, s.Revoke(cause, 7))
	Must(s.Enrol(key1))(t)
	fates(t, s.Live(frames(key1, 1)), scrolls.UnknownDevice)
	_, err := s.Ledger.Resync(t.Context(), cause, 7)
	Fails(t, err, "revoked")
	Must(s.Rekey(cause, key2))(t)
	fates(t, s.Live(frames(key1, 1)+frames(key2, 1)), scrolls.AEADAuthFailure, accepted)
}

func TestResyncAdmitsHeldFramesOnce(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	day := func(n scrolls.Date) scrolls.Time { return (march1 + n).Start() + 60 }
	s.Capture(sitetest.At(day(0), frames(key1, 1, 70, 500, 500)))
	condition(t, s, scrolls.Jumped)
	s.Capture(sitetest.At(day(1), frames(key1, 501, 60, 70)))
	Must(s.CloseDays(t.Context(), march1, nil))(t)

	event := Must(s.Ledger.Resync(t.Context(), cause, 7))(t)[0]
	Equal(t, "event", event, scrolls.Resynced{
		Device: 7, Epoch: 1, From: new(uint32(70)), To: new(uint32(501)), Admitted: 2, Moved: 1, MovedTo: new(march1 + 1), Dates: []scrolls.Date{march1, march1 + 1}, Cause: cause,
	})
	Equal(t, "records", records(t, s), []string{
		"1@2026-03-01T00:01:00Z", "60@2026-03-02T00:01:00Z", "70@2026-03-02T00:01:00Z", "500@2026-03-02T00:00:00Z", "501@2026-03-02T00:01:00Z",
	})
	condition(t, s, scrolls.Active)
	fates(t, s.Live(frames(key1, 500, 70, 9000, 502)), duplicate, outside, outside, accepted)
}

func TestResyncWithNothingHeldAllowsOneJumpForward(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 1000))
	Must(s.Ledger.Resync(t.Context(), cause, 7))(t)
	fates(t, s.Live(frames(key1, 0, 1000, 5000, 9000)), outside, duplicate, accepted, outside)
}

func TestResyncOfMoreThanOneCommitHolds(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	var lines strings.Builder
	for _, n := range between(100, 899) {
		lines.WriteString(sitetest.Frame(key1, n, "\xa1\x61b\x59\xb0\x00"+strings.Repeat("x", 0xb000)))
	}
	s.Live(frames(key1, 1) + lines.String())
	events := Must(s.Ledger.Resync(t.Context(), cause, 7))(t)
	Equal(t, "commits", len(events), 2)
	Equal(t, "admitted", events[0].Admitted+events[1].Admitted, 800)
	Equal(t, "records", Must(s.Check(t.Context(), nil))(t).Records, 801)
}

func TestPolicy(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, between(1, 200)...))
	Fails(t, s.Configure(cause, func(p *scrolls.Policy) { p.Window = scrolls.MaxWindow + 1 }, 7), "from 1 to 65536")
	OK(t, s.Configure(cause, func(p *scrolls.Policy) { p.Window = 1000 }, 7))
	// A wider window must not reach back to counters that the narrow one forgot.
	fates(t, s.Live(frames(key1, 5, 1201, 1200, 201, 200)), outside, outside, accepted, accepted, duplicate)

	OK(t, s.Configure(cause, func(p *scrolls.Policy) { p.AutoResync = true }, 7))
	fates(t, s.Live(frames(key2, 80000)+frames(key1, 70000, 3)), scrolls.AEADAuthFailure, accepted, outside)
	jump := eventsOf[*scrolls.CounterJumped](t, s, scrolls.Continuity)
	Equal(t, "break", []uint32{uint32(len(jump)), jump[0].From, jump[0].To}, []uint32{1, 1200, 70000})
}

func TestRestartIsToldFromResending(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	file := frames(key1, between(1, 200)...)
	s.Live(file + frames(key1, 5))
	condition(t, s, scrolls.Active)
	s.Live(file)
	s.Live(frames(key1, 199) + frames(key2, 201))
	condition(t, s, scrolls.Active)
	s.Live(frames(key1, 0))
	condition(t, s, scrolls.Restarted)
	s.Live(frames(key1, 201))
	condition(t, s, scrolls.Active)
	s.Live(frames(key2, 0, 1, 2))
	condition(t, s, scrolls.Unopened)
}

func TestRekeyRetriesLiveFrames(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	early := sitetest.At(march1.Start(), frames(key2, 0))
	s.Capture(early)
	s.Live(frames(key1, 900, 2000) + frames(key2, 1, 2, 2) + frames(sitetest.Credential(7, 3), 3))
	s.Reopen()
	s.Clock.Set(sitetest.Time("2026-06-01T18:00:00Z"))
	Equal(t, "result", Must(s.Rekey(cause, key2))(t), []scrolls.Rekeying{{Device: 7, Epoch: 2, Recovered: 2, Unopened: 1, Held: 1}})
	fates(t, s.Capture(early), accepted)
	Equal(t, "records", records(t, s), []string{"0@2026-03-01T00:00:00Z", "900@2026-06-01T12:00:00Z", "1@2026-06-01T12:00:00Z", "2@2026-06-01T12:00:00Z"})
	Equal(t, "what is left of the spool", Must(s.Rekey(cause, sitetest.Credential(7, 3)))(t)[0].Recovered, 1)
}

func TestMistypedRekeyCanBeCorrected(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key2, 1, 2))
	Must(s.Rekey(cause, sitetest.Credential(7, 9)))(t)
	Equal(t, "with a wrong salt", Must(s.Rekey(cause, scrolls.Credential{Device: 7, Key: key2.Key}))(t)[0].Unopened, 2)
	Equal(t, "recovered", Must(s.Rekey(cause, key2))(t)[0].Recovered, 2)
	_, err := s.Rekey(cause, scrolls.Credential{Device: 7, Key: key2.Key})
	Fails(t, err, "has that key already")
}

func TestHeldFramesOutlastARekeyUnlessTheKeyWasStolen(t *testing.T) {
	for _, stolen := range []bool{false, true} {
		s := sitetest.New(t, "site", key1)
		s.Live(frames(key1, 1, 500, 501))
		OK(t, s.Revoke(cause, 7))
		rekey, want := s.Rekey, uint64(4)
		if stolen {
			rekey, want = s.RekeyStolen, 2
		}
		Must(rekey(cause, key2))(t)
		s.Live(frames(key2, 500))
		s.Reopen()
		Must(s.Ledger.Resync(t.Context(), cause, 7))(t)
		Must(s.Ledger.Resync(t.Context(), cause, 7))(t)
		Equal(t, "records", Must(s.Check(t.Context(), nil))(t).Records, want)
	}
}

// A stray counter must not make a device look stuck, and a resync that follows it
// must not cost the readings that the window has then jumped over.
func TestFramesBehindAJumpAreHeld(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 100, 5000, 101))
	condition(t, s, scrolls.Active)
	Must(s.Ledger.Resync(t.Context(), cause, 7))(t)
	fates(t, s.Live(frames(key1, 100, 101, 102, 103, 103)), outside, outside, outside, outside, outside)
	Equal(t, "admitted", Must(s.Ledger.Resync(t.Context(), cause, 7))(t)[0].Admitted, 2)
	s.Live(frames(key1, 102))
	Equal(t, "held", Must(s.Devices())(t)[0].Held, 0)
	Equal(t, "records", Must(s.Check(t.Context(), nil))(t).Records, 5)
}

func TestOverflowedSpoolLeavesRoomForTheFile(t *testing.T) {
	file := frames(key2, between(1, 1000)...)
	for _, ingestAgain := range []bool{true, false} {
		s := sitetest.New(t, "site", key1)
		s.Live(file)
		Equal(t, "held", Must(s.Rekey(cause, key2))(t)[0].Held, 256)
		s.Live(frames(key2, 1001))
		want := uint64(257)
		if ingestAgain {
			s.Live(file)
			want = 1001
		}
		Must(s.Ledger.Resync(t.Context(), cause, 7))(t)
		Equal(t, "records", Must(s.Check(t.Context(), nil))(t).Records, want)
	}
}

func TestKeysStayInTheKeyring(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 1))
	var backup bytes.Buffer
	Must(s.Backup(t.Context(), &backup, scrolls.BackupOptions{}))(t)
	holdsKey := func(data []byte) bool {
		return bytes.Contains(data, key1.Key[:]) || bytes.Contains(data, hex.AppendEncode(nil, key1.Key[:]))
	}
	Equal(t, "in a backup", holdsKey(backup.Bytes()), false)
	OK(t, filepath.WalkDir(s.Dir, func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			Equal(t, path+" holds the key", holdsKey(ReadFile(t, path)), d.Name() == "keyring")
		}
		return err
	}))
	keyring := filepath.Join(s.Dir, "keyring")
	if mode := Must(os.Stat(keyring))(t).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the keyring has mode %v", mode)
	}

	// Without its key, a frame must not be put on record as a forgery.
	Write(t, keyring, bytes.Replace(ReadFile(t, keyring), hex.AppendEncode(nil, key1.Key[:2]), []byte("0000"), 1))
	s.Reopen()
	_, err := s.Ingest(t.Context(), strings.NewReader(frames(key1, 2)), scrolls.IngestOptions{})
	Fails(t, err, "does not match its fingerprint")
	OK(t, os.Remove(keyring))
	_, err = s.Ingest(t.Context(), strings.NewReader(frames(key1, 2)), scrolls.IngestOptions{})
	Fails(t, err, "lacks the key of device 7")
	Must(s.Enrol(key1))(t)
	fates(t, s.Live(frames(key1, 1, 2)), duplicate, accepted)
}

func TestARetriedResyncLetsNoCounterJump(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	cause := scrolls.Cause{By: "operator", Reason: "out of range"}
	resync := func(cause scrolls.Cause) int { return len(Must(s.Ledger.Resync(t.Context(), cause, 7))(t)) }
	s.Live(frames(key1, 1, 500))
	Equal(t, "events of the resync", resync(cause), 1)

	for _, between := range []func(){func() {}, s.Reopen, func() { OK(t, s.Rebuild(t.Context())) }} {
		between()
		before := s.Latest().Number
		Equal(t, "events of a retry", resync(cause), 0)
		Equal(t, "commits", s.Latest().Number, before)
	}
	fates(t, s.Live(frames(key1, 501)), "")
	Equal(t, "events of a retry after the next frame", resync(cause), 0)
	fates(t, s.Live(frames(key1, 4_000_000_000, 502)), scrolls.ReplayWindowExceeded, "")
	Equal(t, "events of the same resync with a frame held", resync(cause), 1)

	Equal(t, "events for another reason", resync(scrolls.Cause{By: cause.By, Reason: "again"}), 1)
	Equal(t, "events by someone else", resync(scrolls.Cause{By: "manager", Reason: "again"}), 1)
}
