package cpp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
)

// Detect reports whether a JSON object with these top-level members is meant to
// be a pack, in any form. It says nothing of whether the pack is sound.
func Detect(members map[string]jsontext.Value) bool {
	return slices.ContainsFunc([]string{"Event", "Events", "raw_event", "event_hash"}, func(name string) bool {
		_, ok := members[name]
		return ok
	})
}

// readPack reads a pack, and checks each event by itself. It returns nil after a
// failure, or if ctx is done.
func readPack(ctx context.Context, f *findings, data []byte, legacy bool) *Pack {
	if len(data) > MaxPackSize {
		f.failf(CheckFormat, "", "the pack has %d bytes; the limit is %d", len(data), MaxPackSize)
		return nil
	}
	members, err := strictjson.Members(data, maxMembers)
	if err != nil {
		f.fail(CheckFormat, "", err)
		return nil
	}
	if read := legacyReader(members); read != nil {
		return readLegacy(f, read, members, legacy)
	}
	p, texts, err := readHead(f, members)
	if err != nil {
		f.fail(CheckFormat, "", err)
		return nil
	}

	failures, unknown := make([]*Failure, len(texts)), make([]jsontext.Pointer, len(texts))
	var failed atomic.Int64
	inParallel(ctx, len(texts), func(i int) bool {
		unknown[i], failures[i] = p.readEntry(i, texts[i].Value)
		return failures[i] == nil || failed.Add(1) < maxFailures
	})
	// Entries are taken up in order, so the first failures are the same on any
	// number of cores.
	for i, found := range failures {
		if len(f.failures) < maxFailures {
			f.add(p.place(i), found)
		}
	}
	if len(f.failures) > 0 || ctx.Err() != nil {
		return nil
	}
	var ignored []string
	for i, pointer := range unknown {
		if pointer != "" {
			ignored = append(ignored, p.place(i)+string(pointer))
		}
	}
	warnIgnored(f, ignored)
	f.fail(CheckFormat, "", cmp.Or(p.checkForm(), p.shareTokens()))
	if len(f.failures) > 0 {
		return nil
	}
	return p
}

// readHead returns a pack whose entries are blank, and the text of each.
func readHead(f *findings, members []strictjson.Member) (p *Pack, texts []strictjson.Member, err error) {
	p = &Pack{Scope: ScopeChain, Daybook: slices.Clone(member(members, "x-daybook"))}
	known := []string{"Scope", "Events", "Custody"}
	if member(members, "Events") == nil {
		known = []string{"Event", "Anchor", "Location"}
		p.Scope, p.Entries = ScopeEvent, make([]Entry, 1)
		texts = []strictjson.Member{{Value: strictjson.Object(only(members, known...))}}
		err = need(member(members, "Event") != nil, "the pack has neither Event nor Events")
	} else {
		texts, err = p.readLists(members)
	}
	if err != nil {
		return nil, nil, err
	}
	head, unknown, err := decodeSmall[packHead](only(members, "PublicKey", "ChainContext"))
	p.Key, p.Context = head.PublicKey, head.ChainContext
	ignored := others(members, append(known, "PublicKey", "ChainContext", "x-daybook")...)
	if unknown != "" {
		ignored = append(ignored, string(unknown))
	}
	warnIgnored(f, ignored)
	return p, texts, err
}

func (p *Pack) readLists(members []strictjson.Member) ([]strictjson.Member, error) {
	if member(members, "Event") != nil {
		return nil, errors.New("the pack has both Event and Events")
	}
	if scope := member(members, "Scope"); scope != nil {
		var err error
		if p.Scope, err = strictjson.Decode[Scope](scope); err != nil {
			return nil, within("Scope", err)
		}
		if err := checkOneOf("Scope", p.Scope, ScopeChain, ScopeCollection); err != nil {
			return nil, err
		}
	}
	events, err := strictjson.Elements(member(members, "Events"), MaxEvents)
	if err != nil {
		return nil, within("Events", err)
	}
	var custody []strictjson.Member
	if list := member(members, "Custody"); list != nil {
		if custody, err = strictjson.Elements(list, MaxEvents-len(events)); err != nil {
			return nil, within("Custody", err)
		}
	}
	p.Entries, p.Custody = make([]Entry, len(events)), make([]Entry, len(custody))
	return append(events, custody...), nil
}

// readEntry also gives the place of a member outside the event that it passed over,
// if there is one. Another program may show that as if it had been checked.
func (p *Pack) readEntry(i int, text []byte) (unknown jsontext.Pointer, _ *Failure) {
	if len(text) > maxEntrySize {
		return "", failuref(CheckFormat, "the event and its anchor are written in more than %d bytes", maxEntrySize)
	}
	members, err := strictjson.Members(text, maxMembers)
	if err != nil {
		return "", failure(CheckFormat, err)
	}
	// The event is read apart, so that its depth is counted from itself.
	w, unknown, err := decodeSmall[entryJSON](only(members, "Erased", "PublicKey", "Anchor"))
	if err != nil {
		return "", failure(CheckFormat, err)
	}
	if names := others(members, "Event", "Erased", "PublicKey", "Anchor", "Location"); len(names) > 0 {
		unknown = jsontext.Pointer("").AppendToken(names[0])
	}
	entry, key := p.entry(i), p.Key
	entry.Erased, entry.Anchor = w.Erased, w.Anchor
	if w.PublicKey != nil {
		key = *w.PublicKey // checkForm allows another key only in Custody
	}
	if event := member(members, "Event"); event != nil {
		var failure *Failure
		if entry.Event, failure = openEvent(event, key); failure != nil {
			return "", failure
		}
	}
	if location := member(members, "Location"); location != nil {
		var extra jsontext.Pointer
		if entry.Location, extra, err = parseOpening(location, entry.Event); extra != "" {
			unknown = "/Location" + extra
		}
	}
	return unknown, failure(CheckLocation, within("Location", err))
}

// shareTokens gives each anchor that omits its TSA that of the last anchor before
// it with the same digest. Anchors that repeat it come to share it too.
func (p *Pack) shareTokens() error {
	latest := make(map[Digest]*TSA)
	for i, e := range p.all() {
		if e.Anchor == nil {
			continue
		}
		a := e.Anchor
		if before := latest[a.AnchorDigest]; a.TSA == nil || a.TSA.equal(before) {
			a.TSA = before
		}
		latest[a.AnchorDigest] = a.TSA
		if a.TSA == nil {
			return fmt.Errorf("the anchor of %s has no TSA, nor has one before it with its digest", cmp.Or(p.place(i), "the event"))
		}
	}
	return nil
}

func only(members []strictjson.Member, names ...string) []strictjson.Member {
	return slices.DeleteFunc(slices.Clone(members), func(m strictjson.Member) bool { return !slices.Contains(names, m.Name) })
}

// others returns the names of the members that [only] would leave out.
func others(members []strictjson.Member, known ...string) (names []string) {
	for _, m := range members {
		if !slices.Contains(known, m.Name) {
			names = append(names, m.Name)
		}
	}
	return names
}

func decodeSmall[T any](members []strictjson.Member) (value T, unknown jsontext.Pointer, err error) {
	for _, m := range members {
		if len(m.Value) > maxEntrySize {
			return value, "", fmt.Errorf("%.80q is written in more than %d bytes", m.Name, maxEntrySize)
		}
	}
	return strictjson.DecodeNoting[T](strictjson.Object(members))
}

func warnIgnored(f *findings, ignored []string) {
	f.ignored += len(ignored)
	if len(ignored) > 0 {
		f.warn("nothing vouches for these members, which were ignored: %.60q", ignored[:min(len(ignored), maxFailures)])
	}
}

// inParallel calls do for 0 to n-1 on all cores, starting them in order. It starts
// no more once one returns false or ctx is done.
func inParallel(ctx context.Context, n int, do func(i int) bool) {
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for ctx.Err() == nil {
				if i := int(next.Add(1)) - 1; i >= n || !do(i) {
					next.Store(int64(n))
					return
				}
			}
		})
	}
	workers.Wait()
}
