package scrolls

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func photos(names ...string) (files []MediaFile) {
	for _, name := range names {
		files = append(files, MediaFile{AssetHash: cpp.Hash{1}, AssetType: cpp.Image, MimeType: "image/png", AssetName: name})
	}
	return files
}

func inMemory(tb testing.TB) (*Ledger, Options) {
	opts := Options{FS: vfs.NewMem()}
	l := Must(Create("site", "site", opts))(tb)
	tb.Cleanup(func() { _ = l.Close() }) // a test may have closed it
	return l, opts
}

// The power is cut before each write of an erasure, and once more after the last.
func TestErasureSurvivesACrashAtEveryWrite(t *testing.T) {
	const name, fine, coarse = "secret-name.png", "45.1885123", "45.18"
	for what, test := range map[string]struct {
		erase func(*Ledger, EventID) error
		gone  []string
	}{
		"tombstone": {func(l *Ledger, id EventID) error {
			_, err := l.DeleteMedia(t.Context(), id, "PRIVACY")
			return err
		}, []string{name, coarse, "Secret Signer"}},
		"coarsening": {func(l *Ledger, id EventID) error { return l.CoarsenLocation(t.Context(), id, 2) }, []string{fine}},
		"unlocating": {func(l *Ledger, id EventID) error { return l.DeleteLocation(t.Context(), id) }, []string{coarse}},
	} {
		disk, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(6, 6))
		var (
			mu      sync.Mutex
			armed   bool
			crashes []*vfs.MemFS
		)
		l := Must(Create("site", "site", Options{FS: errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			mu.Lock()
			defer mu.Unlock()
			for _, percent := range []int{0, 50, 100} {
				if armed && op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
					crashes = append(crashes, disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: random}))
				}
			}
			return nil
		}))}))(t)
		arm := func(on bool) {
			mu.Lock()
			defer mu.Unlock()
			armed = on
		}
		id := Must(l.AddMedia(t.Context(), photos(name), MediaOptions{SignerName: "Secret Signer", Location: &Location{45.1885123, 5.7245, 7}}))(t)[0].ID
		Must(l.AddMedia(t.Context(), photos("kept.png"), MediaOptions{}))(t)
		Must(l.SignGuardian())(t)
		OK(t, l.writeCheckpoint())
		_, anchor, err := l.Guardian(1)
		OK(t, err)

		arm(true)
		OK(t, test.erase(l, id))
		arm(false)
		crashes = append(crashes, disk.CrashClone(vfs.CrashCloneCfg{}))
		OK(t, l.Close())

		outcomes := make(map[bool]int)
		for i, crashed := range crashes {
			l := Must(Open("site", Options{FS: crashed}))(t)
			done := l.Whole(Provenance).To == 3
			outcomes[done]++
			Equal(t, "stale", Must(l.Check(t.Context(), nil))(t).StaleCache, false)
			_, rebuilt, err := l.Guardian(1)
			OK(t, errors.Join(err, l.Close()))
			Equal(t, "the earlier Guardian anchor", rebuilt, anchor)
			Equal(t, "what was acknowledged is durable", done || i < len(crashes)-1, true)
			for _, text := range test.gone {
				Equal(t, fmt.Sprintf("%s, crash %d: %q is on disk", what, i, text), OnDisk(t, crashed, text), !done)
			}
			Equal(t, "the other capture is on disk", OnDisk(t, crashed, "kept.png"), true)
		}
		Equal(t, what+": crashes fell on both sides of the commit", outcomes[false] > 0 && outcomes[true] > 1, true)
	}
}

// Section 11.3 has the content removed, so the hash that stays must not confirm a guess at it.
func TestErasedCaptureCannotBeGuessed(t *testing.T) {
	l, _ := inMemory(t)
	opened := cpp.EntriesOf(Must(l.OpenMedia(t.Context(), Must(l.AddMedia(t.Context(), photos("a.png", "a.png"), MediaOptions{}))(t)))(t))
	first, second := opened[0].Event.Body(), opened[1].Event.Body()
	Equal(t, "one file gives one Asset", *first.Asset == *second.Asset, false)
	Equal(t, "the stub gives the AssetID", first.Asset.AssetID == string(first.EventID), false)
}

func TestMediaRules(t *testing.T) {
	l, _ := inMemory(t)
	ctx := t.Context()
	added := Must(l.AddMedia(ctx, photos("a", "b"), MediaOptions{Collection: "visit"}))(t)
	seal, tree, err := l.SealMedia(ctx, "", "visit")
	OK(t, err)
	Equal(t, "the members and the SEAL", tree.Len(), 3)
	Must(l.DeleteMedia(ctx, EventID(bytes.ToUpper([]byte(added[0].ID))), "PRIVACY"))(t)
	before := l.Latest().Number

	add := func(opts MediaOptions) error {
		_, err := l.AddMedia(ctx, photos("c"), opts)
		return err
	}
	remove := func(id EventID, reason string) error {
		_, err := l.DeleteMedia(ctx, id, reason)
		return err
	}
	sealing := func(chain string, id CollectionID) error {
		_, _, err := l.SealMedia(ctx, chain, id)
		return err
	}
	details := func(text string) error { return add(MediaOptions{Details: []byte(text)}) }
	for want, err := range map[string]error{
		"is sealed, and takes no more": add(MediaOptions{Collection: "visit"}),
		"cannot be a name":             add(MediaOptions{Chain: "a b"}),
		"a latitude is from":           add(MediaOptions{Location: &Location{Latitude: 91}}),
		"DeviceClass":                  details(`{"DeviceInfo": {"DeviceClass": "TOASTER"}}`),
		"HumanAttestation/Face":        details(`{"CaptureContext": {"HumanAttestation": {"Passed": true, "Face": "AAAA"}}}`),
		"a location in the clear":      details(`{"CaptureContext": {"SensorData": {"GPS": {"Latitude": 45.1, "Longitude": 5.7}}}}`),
		"FlatnessScore":                details(`{"CaptureContext": {"DepthAnalysis": {"SensorType": "LIDAR"}}}`),
		"sealed already":               sealing("", "visit"),
		"no capture to seal":           sealing("", "other"),
		`no chain "other"`:             sealing("other", "visit"),
		"deleted already":              remove(added[0].ID, "AGAIN"),
		"only a capture":               remove(seal.ID, "PRIVACY"),
		"is not a code":                remove(added[1].ID, "a child's face"),
		"has no event":                 remove("nothing", "PRIVACY"),
		"holds no location":            l.DeleteLocation(ctx, added[1].ID),
	} {
		Fails(t, err, want)
	}
	Equal(t, "commits after the refusals", l.Latest().Number, before)
	Equal(t, "stale", Must(l.Check(ctx, nil))(t).StaleCache, false)
}

// A busyKey does something of the test's each time that it signs.
type busyKey struct {
	ed25519.PrivateKey
	whileSigning func()
}

func (k busyKey) Sign(r io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	k.whileSigning()
	return k.PrivateKey.Sign(r, digest, opts)
}

func TestOwnSignerRunsOutsideCommitsAndGivesWayToOtherProcesses(t *testing.T) {
	host, opts := inMemory(t)
	near, far := net.Pipe()
	var serving sync.WaitGroup
	serving.Go(func() { _ = host.Serve(far) }) // it ends when the guest closes
	guest := Must(Join(near, "site", opts))(t)

	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	OK(t, host.UseMediaSigner(key))
	OK(t, guest.UseMediaSigner(busyKey{key, sync.OnceFunc(func() {
		Must(guest.SignGuardian())(t) // this would wait for ever within a commit
		Must(host.AddMedia(t.Context(), photos("first"), MediaOptions{}))(t)
	})}))
	added := Must(guest.AddMedia(t.Context(), photos("second"), MediaOptions{}))(t)
	Equal(t, "position", added[0].Position, 2)

	// The guest checks the ledger as it last saw it, while the host erases from it.
	Must(host.DeleteMedia(t.Context(), added[0].ID, "PRIVACY"))(t)
	Must(guest.Check(t.Context(), nil))(t)
	OK(t, guest.Close())
	serving.Wait()

	keys := Must(host.MediaKeys())(t)
	Equal(t, "one key, with no secret", len(keys) == 1 && keys[0].Key == nil, true)
	Equal(t, "chains", len(Must(host.MediaChains(t.Context(), host.Latest()))(t)), 1)
}

func TestLostKeyStopsNoErasure(t *testing.T) {
	l, opts := inMemory(t)
	OK(t, l.RotateMediaKey("Ed25519", Cause{}))
	capture := Must(l.AddMedia(t.Context(), photos("secret-name"), MediaOptions{}))(t)[0]
	OK(t, errors.Join(l.Close(), opts.FS.Remove("site/keyring")))

	l = Must(Open("site", opts))(t)
	tombstone := Must(l.DeleteMedia(t.Context(), capture.ID, "PRIVACY"))(t)
	Equal(t, "the chain of the TOMBSTONE", tombstone.Name, "custody")
	Equal(t, "the new key's algorithm", Must(l.MediaKeys())(t)[1].Algorithm, "Ed25519")
	OK(t, l.Close())
	Equal(t, "on disk", OnDisk(t, opts.FS, "secret-name"), false)
}

func TestCheckFindsBrokenMediaRules(t *testing.T) {
	for want, spoil := range map[string]func(d *draft, capture Media) error{
		"erased, but no event says so": func(d *draft, capture Media) error {
			d.erase(capture.Content)
			d.events = append(d.events, &locationReduced{ID: capture.ID})
			return nil
		},
		"is not erased": func(d *draft, capture Media) error {
			return d.tombstone(Must(d.named(defaultChain))(t), capture, "PRIVACY")
		},
		"an earlier event has the ID": func(d *draft, capture Media) error {
			p := Must(d.named("other"))(t)
			event := Must(p.Ingest(p.chain.Chain, cpp.Header{ID: capture.ID, Time: time.Unix(1, 0)}, cpp.Capture{Asset: photos("b")[0]}))(t)
			_, err := d.record(&p.chain, event.Link(), cpp.Entry{Event: event})
			return err
		},
		"not the entry of the event": func(d *draft, _ Media) error {
			p := Must(d.named(defaultChain))(t)
			event := Must(p.Ingest(p.chain.Chain, d.header(), cpp.Capture{Asset: photos("b")[0]}))(t)
			link := event.Link()
			link.Timestamp++
			_, err := d.record(&p.chain, link, cpp.Entry{Event: event})
			return err
		},
		"the timestamp of media events disagrees": func(d *draft, capture Media) error {
			tree := Must(cpp.NewTree([]cpp.Hash{capture.EventHash}))(t)
			response := Must(Must(d.Authority())(t).Stamp(Digest(tree.Root()), time.Now()))(t)
			stamp, err := newMediaStamped(tree.Root(), "", response, nil, true)
			stamp.Entries, stamp.Proofs = []Span{{To: 1}}, []importedProof{{Merkle: Must(tree.Prove(0))(t)}}
			stamp.Claimed, d.events = false, []Body{stamp}
			return err
		},
		"disagrees with its event": func(d *draft, _ Media) error {
			response := Must(Must(d.Authority())(t).Stamp(Digest{1}, time.Now()))(t)
			stamp, err := newMediaStamped(cpp.Hash{1}, "local", response, nil, false)
			stamp.Entries, d.events = []Span{{To: 1}}, []Body{stamp}
			return err
		},
	} {
		l, _ := inMemory(t)
		capture := Must(l.AddMedia(t.Context(), photos("a"), MediaOptions{}))(t)[0]
		Must(l.extendMedia(t.Context(), func(d *draft) error { return spoil(d, capture) }))(t)
		_, err := l.Check(t.Context(), nil)
		Fails(t, err, want)
		Equal(t, "it is damage", errors.Is(err, eventlog.ErrDamaged), true)
	}
}

func TestTheEarliestIndependentTimestampIsTheBest(t *testing.T) {
	claim, embedded := &mediaStamped{MediaStamp: MediaStamp{Time: 1, Claimed: true}}, &mediaStamped{MediaStamp: MediaStamp{Time: 2}}
	early, late := &mediaStamped{MediaStamp: MediaStamp{Time: 3, Independent: true}}, &mediaStamped{MediaStamp: MediaStamp{Time: 4, Independent: true}}
	for i, c := range []struct {
		stamp, held *mediaStamped
		want        bool
	}{
		{claim, nil, true}, {claim, embedded, false}, {claim, late, false}, {embedded, claim, false}, {embedded, late, false},
		{late, claim, true}, {late, embedded, true}, {early, late, true}, {late, early, false}, {early, early, false},
		{&mediaStamped{MediaStamp: MediaStamp{Time: 1}, Proofs: make([]importedProof, 1)}, claim, true},
	} {
		var held *MediaStamp
		if c.held != nil {
			held = &c.held.MediaStamp
		}
		Equal(t, fmt.Sprint("case ", i), c.stamp.betters(held), c.want)
	}
}

func TestBackupThatAnErasureOvertakesIsRefused(t *testing.T) {
	l, _ := inMemory(t)
	capture := Must(l.AddMedia(t.Context(), photos("a"), MediaOptions{}))(t)[0]
	erase := sync.OnceFunc(func() { Must(l.DeleteMedia(t.Context(), capture.ID, "PRIVACY"))(t) })
	_, err := l.Backup(t.Context(), io.Discard, BackupOptions{Progress: func(_, _ uint64) { erase() }})
	Fails(t, err, "erased during the backup")
}

func TestStateGrowsByATagForEachEvent(t *testing.T) {
	l, _ := inMemory(t)
	size := func(more int) int {
		Must(l.AddMedia(t.Context(), photos(make([]string, more)...), MediaOptions{}))(t)
		return len(Must(encoding.Marshal(l.state))(t))
	}
	const more, slack = 600, 64 // for longer numbers, and a midnight
	if before := size(1); size(more)-before > 4*more+slack {
		t.Error("the state grows by more than 4 bytes an event")
	}
}

func TestInterruptedAddSaysWhatWasAdded(t *testing.T) {
	l, _ := inMemory(t)
	ctx, cancel := context.WithCancel(t.Context())
	OK(t, l.UseMediaSigner(busyKey{ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), cancel}))
	added, err := l.AddMedia(ctx, photos(make([]string, mediaPerCommit+1)...), MediaOptions{})
	Equal(t, "interrupted", errors.Is(err, context.Canceled), true)
	Equal(t, "added", uint64(len(added)), l.Whole(Provenance).To)
}
