package cpp

import (
	"context"
	"crypto"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/tsa"
)

// Options are the verifier's trust and policy. The zero value trusts no one and
// requires nothing.
type Options struct {
	Trust tsa.Trust

	// RequireTimestamp makes a pack INVALID unless its timestamp channel is Proved.
	RequireTimestamp bool

	// StampedClosing keeps that channel from being Proved unless the EXPORT that ends
	// a chain has a timestamp too.
	StampedClosing bool

	// Keys are the keys that may have signed. Naming any requires every event to
	// be signed by one of them.
	Keys []crypto.PublicKey

	// Media are the SHA-256 hashes of files. Each must be that of a capture in the
	// pack that is not deleted.
	Media []Hash

	// Legacy lets the two VeraSnap forms be checked. Without it they are INVALID.
	Legacy bool

	enclosed []Hash // of the files in the pack's archive, each once
}

// Verify checks a pack in JSON by section 7. A pack that is malformed or does not
// hold gives a result and no error; the only error is that of ctx.
func Verify(ctx context.Context, data []byte, opts Options) (*Result, error) {
	f := newFindings()
	p := readPack(ctx, f, data, opts.Legacy)
	if p == nil {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		return f.unreadable(), nil
	}
	p.checkSigners(f, opts.Keys)
	p.checkStructure(f, nil)
	p.checkTail(f)
	p.checkProofs(f, p.hashing())
	channel, timing := p.checkTimestamps(ctx, f, opts)
	p.checkLocations(f)
	files := slices.Concat(opts.Media, opts.enclosed)
	p.checkMedia(f, files)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(f.failures) > 0 {
		return f.result(channel), nil
	}

	p.warn(f)
	r := f.result(channel)
	r.Code, r.Pack, r.Coverage = ValidWarning, p, p.coverage(files)
	verdict := description{r.Coverage, p, opts, channel, timing.openEnded, f.ignored}
	r.Summary, r.Limits = verdict.summary(), verdict.limits()
	if channel.Status == Proved && !timing.openEnded {
		r.Code = Valid
	}
	return r, nil
}

// unreadable is the result when the pack, or an event by itself, has failed. The
// checks that got through only some events are not counted as executed.
func (f *findings) unreadable() *Result {
	const reason = "checking stopped at a part that is unsound by itself"
	f.skip(reason, checks...)
	return f.result(Channel{Status: Unproved, Reason: reason})
}

func (p *Pack) hashing() hashing {
	if e := p.Entries[0].Event; e != nil && e.legacy {
		return unprefixed
	}
	return separated
}

// checkSigners applies the pinned keys.
//
// Anyone can make a key and claim custody of a chain, and so cut its tail or
// erase its events. Hence a custodian's word counts only under a pinned key.
func (p *Pack) checkSigners(f *findings, keys []crypto.PublicKey) {
	pinned := func(key PublicKey) bool {
		return slices.ContainsFunc(keys, key.key.(interface{ Equal(crypto.PublicKey) bool }).Equal)
	}
	if len(keys) == 0 {
		f.skip("no key is pinned, so anyone could be the signer", CheckSigner)
	} else if !pinned(p.Key) {
		f.failf(CheckSigner, "", "the signer's key %s is not among those pinned", p.Key.fingerprint)
	}
	for i, e := range p.Custody {
		key := e.Event.key
		if key.fingerprint == p.Key.fingerprint || pinned(key) {
			continue
		}
		check := CheckErasure
		if len(keys) > 0 {
			check = CheckSigner
		} else if e.is(Export) {
			check = CheckTail
		}
		f.failf(check, p.place(len(p.Entries)+i), "the %s is signed by the key %s, which is not the chain's; if you trust its holder, pin both keys with --key",
			e.Event.body.EventType, key.fingerprint)
	}
}

func (p *Pack) checkMedia(f *findings, media []Hash) {
	if len(media) == 0 {
		f.skip("no media file was given", CheckMedia)
		return
	}
	assets := p.assets()
	for _, hash := range media {
		if assets[hash] == nil {
			f.failf(CheckMedia, "", "the media file hashes to %s, which is the AssetHash of no active capture in the pack", hash)
		}
	}
}

// assets returns the assets of the captures that are not deleted.
func (p *Pack) assets() map[Hash]*Asset {
	assets := make(map[Hash]*Asset)
	for _, e := range p.Captures() {
		assets[e.Event.body.Asset.AssetHash] = e.Event.body.Asset
	}
	return assets
}
