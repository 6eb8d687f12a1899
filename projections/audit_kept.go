package projections

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// This file has the readings of a day that its own records lack.

// maxListedReadings bounds each of the two lists, over all devices. The counts are whole.
const maxListedReadings = 10_000

// ListedReadings are some of a device's readings, and how many there are in all.
type ListedReadings struct {
	Count  uint64          `json:"count"`
	Listed []ListedReading `json:"listed"`
}

// A ListedReading came on the audited day, and is no record of it.
type ListedReading struct {
	OwnTime  scrolls.Time `json:"own_time"`
	Counter  uint64       `json:"fc"`
	Recorded scrolls.Time `json:"recorded_at"`
	// Date is the day whose record it is, if any.
	Date   *scrolls.Date `json:"date,omitzero"`
	Values JSON          `json:"values,omitzero"` // only under AuditOptions.Contents
}

func (a *auditor) list(in *ListedReadings, listed *int, describe func() ListedReading) {
	in.Count++
	if *listed < maxListedReadings {
		*listed++
		reading := describe()
		if !a.opts.Contents {
			reading.Values = nil
		}
		in.Listed = append(in.Listed, reading)
	}
}

func (a *auditor) noteConflict(act *activity, e scrolls.Event, r *scrolls.Rejection) {
	if r.SameValues {
		act.sameValues++
	}
	a.list(&act.conflicts, &a.listedConflicts, func() ListedReading {
		return ListedReading{OwnTime: r.Observed, Counter: uint64(*r.Counter), Recorded: e.At, Values: describeRejection(e, r, nil).Reading}
	})
}

// readLater finds the day's readings that are records of later days. Their counters are not
// missing, and their times are no silence.
func (a *auditor) readLater(ctx context.Context) error {
	for event, err := range a.ledger.Events(scrolls.Telemetry, clip(a.day.Late, 0, a.sizeOf(scrolls.Telemetry))...) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for acceptance, err := range event.Acceptances() {
			if err != nil {
				return err
			}
			if own := ownTime(&acceptance); own.Date() == a.Date && acceptance.IngestTime.Date() > a.Date {
				a.noteLater(&acceptance, own)
			}
		}
	}
	return nil
}

func (a *auditor) noteLater(acceptance *scrolls.Acceptance, own scrolls.Time) {
	act := a.device(acceptance.Device())
	counters := act.epoch(acceptance.Epoch)
	counters.moved = append(counters.moved, uint32(acceptance.Counter))
	if !acceptance.Late { // or else its rejection has been heard already
		act.heard = append(act.heard, secondOfDay(own))
	}
	a.list(&act.later, &a.listedLater, func() ListedReading {
		record := describeAcceptance(*acceptance, nil)
		return ListedReading{OwnTime: own, Counter: record.Counter, Recorded: record.Recorded, Date: &record.Date, Values: record.Values()}
	})
}

// words lists the first of the readings.
func (l ListedReadings) words() string {
	var parts []string
	for _, r := range l.Listed[:min(len(l.Listed), listed)] {
		text := fmt.Sprintf("counter %d at %s", r.Counter, clock(r.OwnTime))
		if r.Values != nil {
			text += " with " + r.Values.words()
		}
		if r.Date != nil {
			text += fmt.Sprintf(", recorded at %s in the day %s", r.Recorded, r.Date)
		}
		parts = append(parts, text)
	}
	if more := l.Count - uint64(len(parts)); more > 0 && len(parts) > 0 {
		parts = append(parts, fmt.Sprintf("and %s more", textfile.Number(more)))
	}
	if len(parts) == 0 {
		return ""
	}
	return " They are: " + strings.Join(parts, "; ") + "."
}

func (d *DeviceAudit) keptFindings() (sentences []string) {
	if d.Later.Count > 0 {
		sentences = append(sentences, fmt.Sprintf("Recorded later: %s of this day, which only a later day's timestamp covers.%s", textfile.Count(d.Later.Count, "reading"), d.Later.words()))
	}
	if d.Conflicts.Count > 0 {
		sentences = append(sentences, fmt.Sprintf("In conflict: %s with a counter that another frame has, as after a restart. Their rejections keep their values, outside the day's root.%s",
			textfile.Count(d.Conflicts.Count, "authentic frame"), d.Conflicts.words()))
	}
	if d.sameValues > 0 {
		sentences = append(sentences, fmt.Sprintf("Of those, %s had the same values as the record with that counter. An old frame that someone respelt and sent again would look the same.", textfile.Number(d.sameValues)))
	}
	if d.displacing > 0 {
		sentences = append(sentences, fmt.Sprintf("In conflict: %s accepted under a counter that a held frame with other values has. That frame's rejection keeps them.", textfile.Count(d.displacing, "frame")))
	}
	return sentences
}
