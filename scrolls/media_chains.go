package scrolls

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// ErrNoMedia means that the ledger has no CPP event, chain or collection of some name.
var ErrNoMedia = errors.New("the ledger has no")

// The names of the site's own chains that need not be asked for.
const (
	defaultChain = "main"
	// custodyChain has what the site signs about chains whose key it does not hold.
	custodyChain = "custody"
)

// A MediaChain is a chain of CPP events as of some commit.
type MediaChain struct {
	cpp.Chain
	// Name is what the site calls a chain that it started. Each key has its own
	// chain of that name.
	Name    string
	Public  []byte // the signer's SubjectPublicKeyInfo
	Own     bool   // the key is, or was, one of the site's
	Entries []Span // on the provenance scroll
}

// MediaChains are chains in the order in which they started.
type MediaChains []MediaChain

// Find returns the newest chain with a name, or else the chain with that ID. With
// "id:" before it, ref is only an ID. The empty ref is the name "main".
func (chains MediaChains) Find(ref string) (MediaChain, error) {
	name := cmp.Or(ref, defaultChain)
	for _, chain := range slices.Backward(chains) {
		if chain.Name == name {
			return chain, nil
		}
	}
	if chain, ok := chains.Get(ChainID(strings.TrimPrefix(ref, "id:"))); ok {
		return chain, nil
	}
	return MediaChain{}, errNoChain(name)
}

func errNoChain(ref string) error { return fmt.Errorf("%w chain %.80q", ErrNoMedia, ref) }

// Get returns the chain with an ID. If there is none, it returns one with no event.
func (chains MediaChains) Get(id ChainID) (MediaChain, bool) {
	if i := slices.IndexFunc(chains, func(c MediaChain) bool { return c.ID == id }); i >= 0 {
		return chains[i], true
	}
	return MediaChain{Chain: cpp.Chain{ID: id}}, false
}

func (s *state) mediaChains() (chains MediaChains) {
	for _, c := range s.Media.Chains {
		own := slices.ContainsFunc(s.MediaKeys, func(k MediaKeyCreated) bool { return bytes.Equal(k.Public, c.Public) })
		chains = append(chains, MediaChain{Chain: c.Chain, Name: c.Name, Public: c.Public, Own: own, Entries: slices.Clone(c.Entries)})
	}
	slices.SortFunc(chains, func(a, b MediaChain) int { return cmp.Compare(a.Entries[0].From, b.Entries[0].From) })
	return chains
}

// MediaChains returns the chains as of a commit. If the provenance scroll has grown
// since, it replays that scroll up to there.
func (l *Ledger) MediaChains(ctx context.Context, asOf eventlog.Commit) (chains MediaChains, err error) {
	size := asOf.Head(string(Provenance)).Size
	var past *state
	err = l.view(func(s *state) error {
		if s.Media.size() == size {
			chains = s.mediaChains()
		} else {
			past = &state{Media: newMediaState(), MediaKeys: slices.Clone(s.MediaKeys)}
		}
		return nil
	})
	if past == nil {
		return chains, err
	}
	for event, err := range l.Events(Provenance, Span{To: size}) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if err := event.Body.apply(past, event); err != nil {
			return nil, badEntry(Provenance, event.Index, err)
		}
	}
	return past.mediaChains(), nil
}
