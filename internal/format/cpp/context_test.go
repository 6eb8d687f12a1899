package cpp

import (
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestAContextThatContradictsItsPackFails(t *testing.T) {
	// The chain is: a stray capture, two in the collection, the SEAL, a stray, a TOMBSTONE.
	l := newLedger(t, "c")
	l.ingest(1, "")
	l.ingest(2, "v")
	l.seal("v")
	l.ingest(1, "")
	l.erase(1)
	e := l.entries
	collection, first, tombstone := l.pack(ScopeCollection, e[1], e[2], e[3], e[5]), l.pack(ScopeEvent, e[0]), l.pack(ScopeEvent, e[5])

	whole := newLedger(t, "w")
	whole.ingest(2, "v")
	whole.seal("v")
	all := whole.pack(ScopeCollection, whole.entries...)

	genuine := map[*Pack]*ChainContext{
		collection: l.chain().Context(4, noon), first: l.chain().Context(1, noon), tombstone: l.chain().Context(6, noon), all: whole.chain().Context(3, noon),
	}
	for p, context := range genuine {
		p.Context = context
		expect(t, Must(p.encode(Forensic))(t), Options{}, ValidWarning, "which no one signs")
	}
	resize := func(c *ChainContext, total int) {
		c.TotalEvents, c.ActiveEvents, c.CompletenessInvariant.ExpectedCount = total, total-c.TombstoneCount, total
	}
	for _, c := range []struct {
		pack   *Pack
		change func(*ChainContext)
		want   string
	}{
		{collection, func(c *ChainContext) { c.EventPosition = 3 }, "EventPosition does not fit"},
		{all, func(c *ChainContext) { resize(c, 9); c.EventPosition = 4 }, "EventPosition does not fit"},
		{collection, func(c *ChainContext) { resize(c, 5) }, "leaves no room"},
		{collection, func(c *ChainContext) { c.TombstoneCount = 0 }, "TombstoneCount is less"},
		{tombstone, func(c *ChainContext) { c.TombstoneCount = 0 }, "TombstoneCount is less"},
		{first, func(c *ChainContext) { c.ActiveEvents = 6 }, "add up to more"},
		{first, func(c *ChainContext) { c.CompletenessInvariant.ExpectedCount = 999 }, "ExpectedCount is not between"},
		{first, func(c *ChainContext) { c.CompletenessInvariant.ExpectedCount = 4 }, "ExpectedCount is not between"},
		{first, func(c *ChainContext) { c.CompletenessInvariant.FirstTimestamp++ }, "before FirstTimestamp"},
		{collection, func(c *ChainContext) { c.CompletenessInvariant.LastTimestamp-- }, "after LastTimestamp"},
		{all, func(c *ChainContext) { c.CompletenessInvariant.HashSum = Hash{1} }, "HashSum"},
	} {
		c.pack.Context = new(*genuine[c.pack])
		c.change(c.pack.Context)
		expect(t, forge(t, c.pack), Options{}, CompletenessViolation, "ChainContext", c.want)
	}
}
