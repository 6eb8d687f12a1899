// Package standing judges how far a day, or anything else that is anchored, is proved.
package standing

import "slices"

// A Level is how far something is proved.
type Level string

// The levels, strongest first.
const (
	// Independent means that a trusted outside authority, or a quorum of witnesses, vouches for its time.
	Independent Level = "independent"
	// Claimed means that a proof names a Bitcoin block or an outside authority, and that nothing has checked it.
	Claimed Level = "claimed"
	// Pending means that outside evidence was asked for, and is not complete.
	Pending Level = "pending"
	// NotIndependent means that only the site's embedded authority has stamped it.
	NotIndependent Level = "not_independent"
	// NotAnchored means that it has no timestamp of any kind.
	NotAnchored Level = "not_anchored"
)

// Evidence is what the three channels hold.
type Evidence struct {
	Token, OutsideToken, TrustedToken bool // RFC 3161
	Promise, Block                    bool // OpenTimestamps
	Cosigned, Quorum                  bool // witnesses
}

// Judge goes by the strongest evidence.
func Judge(e Evidence) Level {
	switch {
	case e.OutsideToken && e.TrustedToken, e.Quorum:
		return Independent
	case e.OutsideToken, e.Block:
		return Claimed
	case e.Promise, e.Cosigned:
		return Pending
	case e.Token:
		return NotIndependent
	}
	return NotAnchored
}

// GivesTime reports whether someone outside the site names a time, checked or not.
func GivesTime(l Level) bool { return l == Independent || l == Claimed }

// ReachesOutside reports whether any evidence is from outside the site, finished or not.
func ReachesOutside(l Level) bool { return GivesTime(l) || l == Pending }

// IsWeaker reports whether one level comes after another in the order above.
func IsWeaker(l, than Level) bool {
	order := []Level{Independent, Claimed, Pending, NotIndependent, NotAnchored}
	return slices.Index(order, l) > slices.Index(order, than)
}
