package ots

import (
	"cmp"
	"slices"
)

// Claims are what a proof says of itself. Anyone can write them: never present
// them as proved.
type Claims struct {
	// Calendars are the URIs of the pending attestations that have no Bitcoin
	// attestation at or below their node, sorted and each once.
	Calendars []string

	// Heights are the Bitcoin blocks that are named, ascending and each once.
	Heights []uint64

	// TxID is the transaction on the path to the lowest height, as explorers
	// print it. It is empty if that path shows no well-formed transaction.
	TxID string
}

// Claims returns what p says, unchecked.
func (p *Proof) Claims() Claims { return p.claimsAt(p.root.sites(p.digest)) }

func (p *Proof) claimsAt(sites []site) Claims {
	var claims Claims
	for _, s := range sites {
		if s.notary == notaryCalendar && !s.node.has(notaryBitcoin) {
			claims.Calendars = append(claims.Calendars, s.text)
		}
	}
	slices.Sort(claims.Calendars)
	claims.Calendars = slices.Compact(claims.Calendars)

	blocks := inBitcoin(sites)
	for _, s := range blocks {
		claims.Heights = append(claims.Heights, s.height)
	}
	claims.Heights = slices.Compact(claims.Heights)
	if len(blocks) > 0 {
		claims.TxID = transactionID(p.digest, blocks[0].path)
	}
	return claims
}

// inBitcoin returns the Bitcoin attestations among sites, lowest first.
func inBitcoin(sites []site) []site {
	blocks := slices.DeleteFunc(slices.Clone(sites), func(s site) bool { return s.notary != notaryBitcoin })
	slices.SortStableFunc(blocks, func(a, b site) int { return cmp.Compare(a.height, b.height) })
	return blocks
}
