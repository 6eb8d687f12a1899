package scrolls

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// A draft is the next entries of the provenance scroll. It is made outside any
// commit, because signing and reading a chain take too long to hold frames up for.
// It is committed only if the scroll has not grown meanwhile.
type draft struct {
	*Ledger
	base   eventlog.Commit
	chains MediaChains // as of base

	events []Body
	batch  eventlog.Batch // of the attachments alone
}

var errOvertaken = errors.New("the provenance scroll has grown")

// extendMedia commits what fill drafts, and returns the CPP events among that. If
// another process writes to the scroll first, it calls fill again.
func (l *Ledger) extendMedia(ctx context.Context, fill func(*draft) error) (added []Media, err error) {
	l.drafting.Lock()
	defer l.drafting.Unlock()
	for ctx.Err() == nil {
		d := &draft{Ledger: l}
		err := l.view(func(s *state) error {
			d.base, d.chains = l.log.Latest(), s.mediaChains()
			return nil
		})
		if err == nil {
			err = fill(d)
		}
		// A refusal too counts only if it was made from the scroll as it stands.
		refusal := err
		err = l.update(func(t *tx) (err error) {
			if t.nextEntry(Provenance) != d.base.Head(string(Provenance)).Size {
				return errOvertaken
			}
			if refusal == nil {
				added, err = d.commit(t)
			}
			return cmp.Or(refusal, err)
		})
		if err == nil {
			return added, nil
		} else if !errors.Is(err, errOvertaken) {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

func (d *draft) commit(t *tx) (added []Media, err error) {
	// Entries, attachments and erasures share this commit. A crash before it is
	// durable leaves none of them, and Open completes one that is.
	t.batch = d.batch
	for _, body := range d.events {
		if recorded, ok := body.(*MediaRecorded); ok {
			added = append(added, Media{MediaRecorded: *recorded, Entry: t.nextEntry(Provenance), Commit: t.before.Number + 1, At: t.now})
		}
		if err := t.emit(body); err != nil {
			return nil, err
		}
	}
	return added, nil
}

func (d *draft) nextEntry() uint64 {
	return d.base.Head(string(Provenance)).Size + uint64(len(d.events))
}

func (d *draft) attach(id EventID, data []byte) *eventlog.Hash {
	return new(d.batch.Attach(slices.Concat(attachmentLabel(id), data)))
}

func (d *draft) erase(attachments ...*eventlog.Hash) {
	for _, h := range attachments {
		if h != nil {
			d.batch.Erase(*h)
		}
	}
}

// record drafts an event as the next of a chain, which may be new. It attaches
// what content there is.
func (d *draft) record(chain *MediaChain, link cpp.Link, content cpp.Entry) (_ *MediaRecorded, err error) {
	if chain.Chain, err = extended(chain.Chain, link); err != nil {
		return nil, err
	}
	b := &MediaRecorded{
		ID: link.EventID, EventType: link.EventType, Chain: link.ChainID, Position: chain.Len(),
		PrevHash: link.PrevHash, EventHash: link.EventHash, Timestamp: link.Timestamp, Collection: link.CollectionID,
		Key: link.Key, Deletes: link.Deletes, DeletesFrom: link.DeletesFrom,
	}
	if b.Position == 1 {
		b.Public, b.Name = chain.Public, chain.Name
	}
	if content.Event != nil {
		b.Content = d.attach(b.ID, content.Event.JSON())
	}
	if content.Location != nil {
		b.Location = d.attach(b.ID, content.Location.JSON())
	}
	d.events = append(d.events, b)
	return b, nil
}

// A pen is a chain that the site can add to, with its key.
type pen struct {
	*cpp.Signer
	chain MediaChain
}

// named returns the chain of a name under the site's present key. It may be new.
func (d *draft) named(name string) (*pen, error) {
	signer, err := d.presentSigner()
	if err != nil {
		return nil, err
	}
	key := signer.Key()
	for _, chain := range d.chains {
		if chain.Name == name && chain.Key == key.Fingerprint() {
			return &pen{signer, chain}, nil
		}
	}
	return &pen{signer, MediaChain{Chain: cpp.Chain{ID: cpp.NewChainID(random16())}, Name: name, Public: key.DER(), Own: true}}, nil
}

// continuing returns the pen of a chain whose key the site must hold.
func (d *draft) continuing(chain MediaChain) (*pen, error) {
	signer, err := d.signerOf(chain)
	if err == nil && signer == nil {
		err = fmt.Errorf("the chain %.80q is signed by the key %s, which the site does not hold, so it cannot add to that chain", chain.ID, chain.Key)
	}
	return &pen{signer, chain}, err
}

// speakingFor returns the pen that signs about a chain: its own if the site holds
// the key, and otherwise that of custody.
func (d *draft) speakingFor(chain MediaChain) (*pen, error) {
	signer, err := d.signerOf(chain)
	if signer == nil && err == nil {
		return d.named(custodyChain)
	}
	return &pen{signer, chain}, err
}

func (d *draft) header() cpp.Header { return cpp.Header{ID: cpp.NewEventID(random16()), Time: d.now()} }

func random16() (b [16]byte) {
	_, _ = rand.Read(b[:]) // never fails
	return b
}
