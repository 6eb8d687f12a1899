package projections

import (
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A RelayAudit is the day of a device whose readings are relayed.
type RelayAudit struct {
	Source relay.Source `json:"source"`
	ID     string       `json:"id"`
	relay.Tally
	// Vouchers say on whose word its records were taken, in the order of their first.
	Vouchers []relay.Voucher `json:"vouched"`

	conflicts []string // the counter or the time of each
	encrypted uint64
}

// acceptRelayed places a reading at its own time. A late one says nothing of this day's
// counters or silences.
func (act *activity) acceptRelayed(a *scrolls.Acceptance) error {
	reading, err := relay.ParseRecord(a.Record, a.Ciphertext)
	if err != nil {
		return err
	}
	day, own := &act.relayed, vtl.TimeOf(relay.OwnTime(&reading.Reading, a.IngestTime))
	late, fate := relay.IsLate(&reading.Reading, a.IngestTime), relay.Accepted
	if reading.Conflict {
		which := own.String()
		if relay.IsLoRaWAN(reading.Source) {
			which = fmt.Sprint(reading.Counter)
		}
		fate, day.conflicts = relay.Conflict, append(day.conflicts, which)
	}
	relay.Count(&day.Tally, fate, late)
	if reading.Encrypted {
		day.encrypted++
	}
	if !slices.Contains(day.Vouchers, *a.Voucher) {
		day.Vouchers = append(day.Vouchers, *a.Voucher)
	}
	if !late {
		act.mark(own)
	}
	if !relay.IsLoRaWAN(reading.Source) { // its counter is the ledger's own, and can miss nothing
		return nil
	}
	counters := act.epoch(a.Epoch)
	counters.session = reading.Session
	if late {
		counters.moved = append(counters.moved, reading.Counter)
	} else {
		counters.today = append(counters.today, reading.Counter)
	}
	return nil
}

// readDuplicates counts the relayed readings that came again.
func (a *auditor) readDuplicates(h history) error {
	anyRelayed := false
	for _, d := range h {
		anyRelayed = anyRelayed || d.bound != nil
	}
	if !anyRelayed {
		return nil
	}
	for event, err := range a.ledger.Events(scrolls.Rejections, a.day.Rejections...) {
		if err != nil {
			return err
		}
		if duplicates, ok := event.Body.(*scrolls.DuplicatesCounted); ok {
			a.lastCommit = max(a.lastCommit, event.Commit)
			for id, n := range duplicates.Counts {
				a.device(id).relayed.Duplicates += n
			}
		}
	}
	return nil
}

// relayFindings are findings for a device whose readings are relayed.
func (d *DeviceAudit) relayFindings() (sentences []string) {
	say := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }
	r := d.Relayed
	switch {
	case d.Accepted == 0:
		say("No reading was recorded.")
	case d.First == nil:
		say("Recorded: %s.", textfile.Count(d.Accepted, "reading"))
	default:
		say("Recorded: %s, with own times from %s to %s UTC.", textfile.Count(d.Accepted, "reading"), clock(*d.First), clock(*d.Last))
	}
	if len(r.Vouchers) > 0 {
		say("Its readings are relayed from %s, which calls it %q, so the device itself proves nothing. Vouched for by %s.", relay.Title(r.Source), r.ID, listOf(r.Vouchers, relay.Describe))
	}
	for _, e := range d.Epochs {
		lead := "Counters"
		if len(d.Epochs) > 1 || e.Epoch > 1 {
			lead = fmt.Sprintf("In epoch %d, under the address %q, counters", e.Epoch, e.session)
		}
		sentences = append(sentences, e.findings(lead)...)
	}
	if (d.First != nil || d.Later.Count > 0) && len(d.Silences) > 0 {
		say("Silent: %s.", listOf(d.Silences, Silence.words))
	}
	sentences = append(sentences, d.keptFindings()...)
	if r.Late > 0 {
		say("Late: %s whose own time lies in another day.", textfile.Count(r.Late, "reading"))
	}
	if r.Conflicts > 0 {
		how := "with other values than an earlier one of the same time"
		if relay.IsLoRaWAN(r.Source) {
			how = "under a counter that another has"
		}
		say("In conflict: %s %s (%s). Both versions are recorded.", textfile.Count(r.Conflicts, "reading"), how, listOf(r.conflicts, func(which string) string { return which }))
	}
	if r.Duplicates > 0 {
		say("Came again, and only counted: %s.", textfile.Count(r.Duplicates, "duplicate"))
	}
	if r.encrypted > 0 {
		say("The bytes of %s were still encrypted, so they lie beside the records, outside the day's root.", textfile.Count(r.encrypted, "reading"))
	}
	if d.Imported > 0 {
		say("Imported: %s.", listOf(d.Imports, Import.words))
	}
	if d.Rejected > 0 {
		say("Rejected: %s.", describeReasons(d.Reasons))
	}
	for _, event := range d.Events {
		say("%s", event.Detail)
	}
	return sentences
}

// acceptedWords says how many frames and relayed readings the day has.
func (a *Audit) acceptedWords() string {
	relayed := a.Relayed.Accepted + a.Relayed.Conflicts
	frames := textfile.Count(a.Accepted-relayed, "frame")
	switch relayed {
	case 0:
		return frames
	case a.Accepted:
		return textfile.Count(relayed, "relayed reading")
	}
	return frames + " and " + textfile.Count(relayed, "relayed reading") + ","
}
