package relay

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Fate is what a ledger made of a message.
type Fate string

// The fates.
const (
	Accepted  Fate = "accepted"
	Duplicate Fate = "duplicate" // the device has this reading already, so it is only counted
	Conflict  Fate = "conflict"  // it is recorded beside another with the same counter, or the same time and field
	Ignored   Fate = "ignored"   // it holds no reading
	Rejected  Fate = "rejected"
)

// A Tally counts readings by their fate.
type Tally struct {
	Accepted   uint64 `json:"accepted"`
	Duplicates uint64 `json:"duplicates"`
	Conflicts  uint64 `json:"conflicts"` // they are records too, but no part of Accepted
	Late       uint64 `json:"late"`      // a part of Accepted
}

// Count adds a reading to a tally.
func Count(t *Tally, fate Fate, late bool) {
	switch fate {
	case Accepted:
		t.Accepted++
		if late {
			t.Late++
		}
	case Duplicate:
		t.Duplicates++
	case Conflict:
		t.Conflicts++
	case Ignored, Rejected:
	}
}

// Sum adds two tallies.
func Sum(a, b Tally) Tally {
	return Tally{a.Accepted + b.Accepted, a.Duplicates + b.Duplicates, a.Conflicts + b.Conflicts, a.Late + b.Late}
}

// A Way is how a reading reached a ledger.
type Way string

// The ways.
const (
	ByFile    Way = "file"
	ByWebhook Way = "webhook"
	ByBroker  Way = "mqtt"
)

// A Voucher says on whose word a ledger took a reading.
type Voucher struct {
	Way Way `json:"way"`
	// By is the operator who imported the file, the DID of the webhook's token, or the
	// broker's address.
	By string `json:"by"`
	// From is the file's name, or the topic filter.
	From string     `json:"from,omitempty"`
	File vtl.Digest `json:"file_sha256,omitzero"`
}

// Describe returns a voucher as the end of "vouched for by".
func Describe(v Voucher) string {
	switch v.Way {
	case ByFile:
		return fmt.Sprintf("%q, who imported the file %q", v.By, v.From)
	case ByBroker:
		return fmt.Sprintf("the broker %s, on the topics %q", v.By, v.From)
	default:
		return fmt.Sprintf("the holder of the token %s, through a webhook", v.By)
	}
}

// Brief returns a voucher as a cell of a table.
func Brief(v Voucher) string { return fmt.Sprintf("%s (%s)", v.By, v.Way) }

// Identity returns the key by which a ledger knows an outside device. A DevEUI names the same
// device whichever network server reports it, but other sources cannot speak for each other's.
func Identity(source Source, id string) string {
	if IsLoRaWAN(source) {
		return "lorawan " + id
	}
	return string(source) + " " + id
}
