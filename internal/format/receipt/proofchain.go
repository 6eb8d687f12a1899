package receipt

import (
	"fmt"

	"github.com/daybook-ledger/daybook/anchors/ots"
)

// A ProofChain is section 3.6: what a bundle says of its outside evidence.
type ProofChain struct {
	BTC chainBackend `json:"btc"`
	ETH chainBackend `json:"eth"`
	OTS otsBackend   `json:"ots"`
}

type chainBackend struct {
	Status Status  `json:"status"`
	TxID   *string `json:"txid"`
}

type otsBackend struct {
	Status Status  `json:"status"`
	URL    *string `json:"timestamp_url"` // never set in ours, which hold the proof itself
}

// A Status is how far a backend is said to have come.
type Status string

// The statuses.
const (
	StatusNotAnchored Status = "not_anchored"
	StatusPending     Status = "pending"
	StatusAnchored    Status = "anchored"
)

// proofChainOf says what an OpenTimestamps proof claims. The proof may be nil.
func proofChainOf(proof []byte) (ProofChain, error) {
	var p ProofChain
	status := StatusNotAnchored
	if proof != nil {
		parsed, err := ots.Parse(proof)
		if err != nil {
			return p, fmt.Errorf("the OpenTimestamps proof: %w", err)
		}
		claims := parsed.Claims()
		status = StatusPending
		if len(claims.Heights) > 0 {
			status = StatusAnchored
		}
		if claims.TxID != "" {
			p.BTC.TxID = &claims.TxID
		}
	}
	p.BTC.Status, p.OTS.Status, p.ETH.Status = status, status, StatusNotAnchored
	return p, nil
}
