package witnessd

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

func TestInit(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "site", "witness")
	_, err := Open(dir, time.Now)
	wantError(t, err, "daybook witness init")
	wantError(t, Trust(dir, logVKey), "daybook witness init")
	for _, name := range []string{"", "a b", "a+b", "a#b", "a\x1bb", strings.Repeat("a", 256)} {
		_, err := Init(dir, name)
		wantError(t, err, "a witness's name")
	}

	vkey := must(Init(dir+string(filepath.Separator), "w"))
	if _, err := Init(dir, "w"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second Init: %v", err)
	}
	if got, logs, err := Status(dir); got != vkey || logs != nil || err != nil {
		t.Errorf("got %s, %v, %v; want %s", got, logs, err, vkey)
	}
	path := filepath.Join(dir, keyFile)
	if mode := must(os.Stat(path)).Mode(); runtime.GOOS != "windows" && mode != 0o600 {
		t.Errorf("the key has mode %v", mode)
	}
	check(t, os.Truncate(path, 40))
	_, err = Open(dir, time.Now)
	wantError(t, err, "is damaged")
}

func TestOneServerAtATime(t *testing.T) {
	f := newFixture(t)
	_, err := Open(f.dir, time.Now)
	wantError(t, err, "already being served")
	if vkey, logs, err := Status(f.dir); vkey != witnessVKey || len(logs) != 1 || err != nil {
		t.Errorf("Status beside a server: %s, %v, %v", vkey, logs, err)
	}
}

func TestTrust(t *testing.T) {
	f := newFixture(t)
	skey, _ := generateKey(origin, 1)
	for _, bad := range []string{"", skey, witnessVKey, logVKey[:40] + "\n" + logVKey[40:]} {
		wantError(t, Trust(f.dir, bad), "not a log's verifier key")
	}
	f.post(honest.request(0, 5), 200)

	rekeyed, rewritten := newSite(origin, 9, 100), newSite(origin, 9, 2)
	f.post(rekeyed.request(5, 6), 403)
	var group sync.WaitGroup
	for _, vkey := range []string{logVKey, rekeyed.vkey + "\r\n", rekeyed.vkey, newSite(origin, 10, 0).vkey} {
		group.Go(func() {
			if err := Trust(f.dir, vkey); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if keys := f.log().Keys; len(keys) != 3 {
		t.Errorf("got keys %v", keys)
	}
	f.post(rewritten.request(0, 6), 409)
	f.post(rewritten.request(5, 6), 422)
	f.post(rekeyed.request(5, 6), 200)

	// One log's key does not speak for another log.
	other := newSite("other", 11, 100)
	check(t, Trust(f.dir, other.vkey))
	f.post("old 6\n\n"+other.sign(honest.text(6)), 403)

	// Withdrawing trust, and giving it again, forgets nothing.
	check(t, os.Remove(f.store.path(idOf(origin), keysSuffix)))
	f.post(honest.request(6, 7), 404)
	check(t, Trust(f.dir, logVKey))
	f.post(honest.request(0, 7), 409)
}

func TestLostStateIsNeverSizeZero(t *testing.T) {
	f, other := newFixture(t), newSite("other", 11, 100)
	check(t, Trust(f.dir, other.vkey))
	f.post(honest.request(0, 5), 200)
	f.post(other.request(0, 1), 200)
	path, good := f.store.path(idOf(origin), stateSuffix), f.get(origin, 200)

	refused := func(want string) {
		t.Helper()
		f.restart()
		f.post(forked.request(0, 5), 500)
		wantError(t, f.warnings[len(f.warnings)-1], want)
		f.get(origin, 500)
		wantError(t, Trust(f.dir, logVKey), want)
		logs, err := f.Logs()
		if wantError(t, err, want); len(logs) != 1 {
			t.Errorf("got logs %v, want the other one", logs)
		}
		f.post(other.request(1, 1), 200)
	}
	check(t, os.Remove(path))
	refused("is missing")
	for _, damaged := range []string{"", good[:len(good)-9], strings.Replace(good, "\n5\n", "\n0\n", 1), honest.checkpoint(5)} {
		check(t, os.WriteFile(path, []byte(damaged), 0o600))
		refused("is damaged")
	}
	check(t, os.WriteFile(path, []byte(f.get("other", 200)), 0o600))
	refused("belongs to another log")

	check(t, os.WriteFile(path, []byte(good), 0o600))
	f.post(honest.request(5, 6), 200)
}

func TestDamagedSideFiles(t *testing.T) {
	f := newFixture(t)
	f.post(honest.request(0, 5), 200)
	check(t, os.WriteFile(f.store.path(idOf(origin), refusedSuffix), []byte("[{"), 0o600))
	f.post(forked.request(5, 5), 422)
	wantError(t, errors.Join(f.warnings...), "could not keep the evidence")

	check(t, os.WriteFile(f.store.path(idOf(origin), keysSuffix), []byte(newSite("other", 1, 0).vkey), 0o600))
	f.post(honest.request(5, 6), 500)
	wantError(t, Trust(f.dir, logVKey), "is damaged")
}

func TestFailedWriteReleasesNoCosignature(t *testing.T) {
	for stored, want := range map[bool]string{false: "3\n", true: "7\n"} {
		f := newFixture(t)
		f.post(honest.request(0, 3), 200)
		f.store.write = func(path string, mode fs.FileMode, data []byte) error {
			if stored {
				check(t, durable.WriteBytes(path, mode, data))
			}
			return errors.New("the disk failed")
		}
		f.post(honest.request(3, 7), 500)
		f.get(origin, 500)

		f.restart()
		if got := f.post(honest.request(0, 9), 409); got != want {
			t.Errorf("stored %v: the size is %q, want %q", stored, got, want)
		}
		f.get(origin, 200)
	}
}

func FuzzParseKeys(f *testing.F) {
	skey, _ := generateKey("w", 2)
	f.Add(skey)
	f.Add(logVKey)
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := parseLogKey(text); err == nil && !slices.Equal(strings.Fields(key.vkey), []string{text}) {
			t.Errorf("%q would not be read back from its file", text)
		}
		if key, err := parseCosigner(text); err == nil {
			cosigned := append([]byte("text\n\n"), must(key.cosign("text\n", time.Unix(1, 0)))...)
			if _, _, err := key.open(cosigned); err != nil {
				t.Errorf("the key cannot read its own cosignature: %v", err)
			}
		}
	})
}
