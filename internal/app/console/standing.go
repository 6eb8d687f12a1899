package console

import (
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A badge shows how far a day is proved. Each has a shape and a name of its own, so
// that colour is never the only sign.
type badge struct{ Shape, Tone, Name, Meaning string }

var (
	independent = badge{"full", "good", "Independent", "An outside authority that the operator trusts, or a quorum of witnesses, vouches for the day's time."}
	claimed     = badge{"diamond", "info", "Claimed", "A proof names a Bitcoin block or an outside authority. That is a claim until a verifier checks it against a header or root."}
	pending     = badge{"half", "info", "Pending", "Outside evidence was asked for, and is not complete. It proves no time yet."}
	ownOnly     = badge{"square", "wary", "Not independent", "Only the site's embedded authority has stamped the day. No one outside vouches for its time."}
	unanchored  = badge{"triangle", "bad", "Not anchored", "The day is closed, but has no timestamp of any kind."}
	stillOpen   = badge{"ring", "idle", "Open", "The day is not closed, so nothing fixes its records yet."}

	legend = []badge{independent, claimed, pending, ownOnly, unanchored, stillOpen}
)

var badges = map[standing.Level]badge{
	standing.Independent: independent, standing.Claimed: claimed, standing.Pending: pending, standing.NotIndependent: ownOnly, standing.NotAnchored: unanchored,
}

func badgeOf(a projections.Anchors) badge { return badges[a.Standing()] }

// A channelRow is what one channel holds of a day.
type channelRow struct {
	Name     string
	Standing *badge // nil if it holds nothing
	Detail   string
}

func channelRows(a projections.Anchors) []channelRow {
	rows := []channelRow{{Name: "RFC 3161 timestamp"}, {Name: "OpenTimestamps"}, {Name: "Witnesses"}}
	if a.TSA != nil {
		rows[0].Standing, rows[0].Detail = new(badgeOf(projections.Anchors{TSA: a.TSA})), a.TSA.String()
	}
	if a.OTS != nil {
		rows[1].Standing, rows[1].Detail = new(badgeOf(projections.Anchors{OTS: a.OTS})), a.OTS.String()
	}
	if a.Peers != nil {
		rows[2].Standing, rows[2].Detail = new(badgeOf(projections.Anchors{Peers: a.Peers})), a.Peers.String()
	}
	return rows
}

func dayPath(date scrolls.Date) string { return "/days/" + date.String() }
