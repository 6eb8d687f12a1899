package scrolls_test

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A modelUplink is a record of a relayed device.
type modelUplink struct {
	sitetest.Uplink
	epoch    int
	ingested scrolls.Time
	conflict bool
}

// A modelRelayed device has only its records, from which the rule works everything out.
type modelRelayed struct {
	records []modelUplink
	// The sensor's own state.
	address int
	counter uint32
	sent    []sitetest.Uplink
}

func (d *modelRelayed) has(test func(modelUplink) bool) bool {
	return slices.ContainsFunc(d.records, test)
}

// newest returns the session whose first record has the latest time.
func (d *modelRelayed) newest() (session string) {
	var began time.Time
	seen := make(map[string]bool)
	for _, r := range d.records {
		if !seen[r.Address] && !r.Time.Before(began) {
			session, began = r.Address, r.Time
		}
		seen[r.Address] = true
	}
	return session
}

// epochAt returns the last epoch of the uplink's session that had begun by its time, or else the first.
func (d *modelRelayed) epochAt(u sitetest.Uplink) (epoch int) {
	highest := 0
	for _, r := range d.records {
		if r.Address == u.Address && r.epoch > highest && (epoch == 0 || !r.Time.After(u.Time)) {
			epoch = r.epoch
		}
		if r.Address == u.Address {
			highest = max(highest, r.epoch)
		}
	}
	return epoch
}

// judge is the rule in docs/relay.md.
func (d *modelRelayed) judge(u sitetest.Uplink) (relay.Fate, int) {
	epochs, epoch := 0, 0
	for _, r := range d.records {
		epochs = max(epochs, r.epoch)
		if r.Address == u.Address {
			epoch = max(epoch, r.epoch)
		}
	}
	repeats := func(epoch int) bool {
		return d.has(func(r modelUplink) bool {
			return r.epoch == epoch && r.Counter == u.Counter && bytes.Equal(r.Data, u.Data) && r.Time.Unix()-u.Time.Unix() <= 3600
		})
	}
	sameBytes := repeats(epoch)
	switch {
	case d.has(func(r modelUplink) bool {
		return r.Counter == u.Counter && bytes.Equal(r.Data, u.Data) && r.Time.Equal(u.Time)
	}):
		return relay.Duplicate, 0
	case repeats(d.epochAt(u)) && d.epochAt(u) != epoch:
		return relay.Duplicate, 0
	case epoch == 0:
		return relay.Accepted, epochs + 1
	case !d.has(func(r modelUplink) bool { return r.epoch == epoch && r.Counter == u.Counter }):
		return relay.Accepted, epoch
	case sameBytes && !d.has(func(r modelUplink) bool { return r.epoch == epoch && r.Counter > u.Counter }):
		return relay.Duplicate, 0
	case u.Address == d.newest() && !d.has(func(r modelUplink) bool { return !r.Time.Before(u.Time) }):
		return relay.Accepted, epochs + 1
	case sameBytes:
		return relay.Duplicate, 0
	}
	return relay.Conflict, epoch
}

// nextUplink is a sensor that rejoins and restarts, behind a network that repeats, delays and garbles.
func (t *trial) nextUplink(n int) sitetest.Uplink {
	d := t.relayed[n]
	at := (t.now - scrolls.Time(t.rand.IntN(3)*t.rand.IntN(10*3600))).UTC().Add(-time.Duration(t.rand.IntN(1000)) * time.Millisecond)
	choice := t.rand.IntN(20)
	if choice < 6 && len(d.sent) > 0 {
		u := d.sent[len(d.sent)-1-t.rand.IntN(1+t.rand.IntN(len(d.sent)))]
		if choice < 4 {
			u.Time = at
		}
		if choice < 2 {
			u.Data = []byte{byte(t.rand.IntN(3))}
		}
		return u
	}
	switch choice {
	case 6:
		d.address, d.counter = d.address+1, 0
	case 7:
		d.counter = 0
	case 8:
		d.counter += 100
	}
	d.counter += uint32(1 + t.rand.IntN(2))
	u := sitetest.NewUplink(n, d.counter, at)
	u.Address, u.Data = fmt.Sprintf("%08x", d.address), []byte{byte(t.rand.IntN(3))}
	d.sent = append(d.sent, u)
	return u
}

func (t *trial) relay(n int) {
	d, by := t.relayed[n], relay.Voucher{Way: []relay.Way{relay.ByFile, relay.ByWebhook}[t.rand.IntN(2)]}
	batch := make([]sitetest.Uplink, 1+t.rand.IntN(12))
	var got, tried, want []relay.Fate
	for i := range batch {
		u := t.nextUplink(n)
		fate, epoch := d.judge(u)
		batch[i], want = u, append(want, fate)
		if fate == relay.Duplicate {
			continue
		}
		at := max(t.now, (t.closed + 1).Start())
		if own := vtl.TimeOf(u.Time); by.Way == relay.ByFile && own.Date() > t.closed && own <= t.now {
			at = own
		}
		d.records = append(d.records, modelUplink{u, epoch, at, fate == relay.Conflict})
		t.leaves[at.Date()] = append(t.leaves[at.Date()], nil...) // the day now has a record
	}
	for _, o := range Must(t.ledger.RelayTrial()(by, sitetest.Messages(batch...)))(t) {
		tried = append(tried, o.Fate)
	}
	for _, o := range Must(t.ledger.Relay(by, sitetest.Messages(batch...)))(t) {
		got = append(got, o.Fate)
	}
	Equal(t, fmt.Sprintf("fates of %+v", batch), got, want)
	Equal(t, "fates in a trial", tried, want)
}

// compareRelayed requires the model's records, and adds their leaves, whose salts only the ledger knows.
func (t *trial) compareRelayed() {
	var got, want []string
	for _, d := range t.relayed {
		for _, r := range d.records {
			want = append(want, fmt.Sprint(r.Name, r.epoch, r.Counter, r.Time.UTC(), r.ingested, r.conflict, vtl.TimeOf(r.Time).Date() != r.ingested.Date()))
		}
	}
	for _, r := range sitetest.Records(t, t.ledger) {
		if r.Relayed != nil {
			got = append(got, fmt.Sprint(r.Name, r.Epoch, r.Counter, r.OwnTime, r.IngestTime, r.Relayed.Conflict, r.Relayed.Late))
			t.leaves[r.Date] = append(t.leaves[r.Date], r.Leaf)
		}
	}
	Equal(t, "relayed records", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}
