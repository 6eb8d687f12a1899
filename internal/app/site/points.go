package site

import (
	"cmp"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source/influx"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Points records a write of an InfluxDB client, in one commit, on the word of a token's
// holder. If some points cannot be taken, it records those as rejections and the rest as
// readings, and then refuses as Invalid, since sending them again would not help. A revoked
// device is no fault of the sender's.
func (in *Intake) Points(body []byte, precision influx.Precision, by scrolls.DID) error {
	messages := influx.Parse(body, precision)
	if len(messages) == 0 {
		return nil
	}
	_, outcomes, err := in.relay(relay.Voucher{Way: relay.ByWebhook, By: string(by)}, messages)
	if err != nil {
		return err
	}
	var rejected int
	var first string
	for _, o := range outcomes {
		if r := o.Rejection; r != nil && (r.Reason == scrolls.ParseError || r.Reason == scrolls.DeviceLimit) {
			rejected, first = rejected+1, cmp.Or(first, r.Detail)
		}
	}
	if rejected == 0 {
		return nil
	}
	if blame := in.blameTag(messages, outcomes); blame != "" {
		first += "; " + blame
	}
	// InfluxDB's clients know from the first two words that the rest was written.
	return refuse(Invalid, "partial write: %s of %s rejected; the first: %s", textfile.Number(rejected), textfile.Count(len(messages), "point"), first)
}

// blameTag returns and logs why there are so many series, if some were past the limit of new devices.
func (in *Intake) blameTag(messages []relay.Message, outcomes []scrolls.Outcome) string {
	var ids []string
	for i, o := range outcomes {
		if o.Rejection != nil && o.Rejection.Reason == scrolls.DeviceLimit && messages[i].Source == relay.Influx {
			ids = append(ids, messages[i].Reading.ID)
		}
	}
	if len(ids) == 0 {
		return ""
	}
	// The series that used up the day's room may be other than those that were refused.
	devices, _ := in.site.ledger.Devices() // without them, the advice is only less sure
	for _, d := range devices {
		if d.Binding != nil && d.Binding.Source == relay.Influx {
			ids = append(ids, d.Binding.ID)
		}
	}
	blame := influx.Blame(ids)
	in.blamed.Do(func() { in.log.Warn("new series are rejected, past the limit of devices: " + blame) })
	return blame
}
