package site

import (
	"errors"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/scrolls"
)

// An Intake takes what comes over the network, from many senders at once. No sender
// reads a warning, so it logs each kind once an hour. It is safe for concurrent use.
type Intake struct {
	site   *Site
	gate   *scrolls.Gate
	log    *slog.Logger
	warned [len(relayConcerns)]rate.Sometimes
	astray rate.Sometimes
	blamed rate.Sometimes

	skipped skippedTopics
}

// NewIntake returns an Intake. Call its Flush from time to time, and before closing the site.
func (s *Site) NewIntake(log *slog.Logger) (*Intake, error) {
	gate, err := s.ledger.NewGate()
	in := &Intake{site: s, gate: gate, log: log, astray: rate.Sometimes{Interval: time.Hour}, blamed: rate.Sometimes{Interval: time.Hour}}
	for i := range in.warned {
		in.warned[i].Interval = time.Hour
	}
	return in, err
}

// Flush commits the counts of rejections that are waiting.
func (in *Intake) Flush() error { return in.gate.Flush() }

// Frames admits the frames in lines, in one commit, and returns their fates once it is
// synced. It refuses a network server's event, which it would otherwise discard.
func (in *Intake) Frames(lines []byte) ([]scrolls.Fate, error) {
	if format, astray := notFrames(lines); astray {
		return nil, refuse(Invalid, "this is an event of %s, and no frame; send it to %s, with a relay token", relay.Title(format.Name), format.Path)
	}
	return in.gate.Submit(lines)
}

func notFrames(lines []byte) (_ source.Format, astray bool) {
	if source.HoldsFrames(lines) {
		return source.Format{}, false
	}
	return source.Detect(lines[:min(len(lines), source.SampleSize)])
}

// Webhook records one message of a source on the word of a token's holder. A message
// that cannot be taken is recorded as a rejection and refused, unless its device is
// revoked, which is no fault of the sender's. The name is for a format that has none of its own.
func (in *Intake) Webhook(format source.Format, name string, body []byte, by scrolls.DID) (Relayed, error) {
	result, outcomes, err := in.relay(relay.Voucher{Way: relay.ByWebhook, By: string(by)}, format.Messages(name, body))
	if err != nil {
		return result, err
	}
	switch r := outcomes[0].Rejection; {
	case r == nil:
	case r.Reason == scrolls.ParseError:
		err = refuse(Invalid, "the event was not recorded: %s", r.Detail)
	case r.Reason == scrolls.DeviceLimit:
		err = refuse(Conflict, "the reading was rejected: %s", r.Detail)
	}
	return result, err
}

func (in *Intake) relay(by relay.Voucher, messages []relay.Message) (result Relayed, _ []scrolls.Outcome, _ error) {
	outcomes, err := in.gate.Relay(by, messages)
	if err != nil {
		return result, nil, explainUpgrade(err)
	}
	result.add(messages, outcomes, in.site.now())
	for n := range relayConcerns {
		if warning := result.warning(n); warning != "" {
			in.warned[n].Do(func() { in.log.Warn(warning, "way", by.Way, "by", by.By) })
		}
	}
	for i, o := range outcomes {
		if o.Enrolled {
			in.log.Info("enrolled a device", "dev_id", o.Device, "id", messages[i].Reading.ID, "name", messages[i].Reading.Name)
		}
	}
	return result, outcomes, nil
}

func explainUpgrade(err error) error {
	if errors.Is(err, scrolls.ErrNotUpgraded) {
		return &RefusalError{Conflict, err.Error() + `; upgrade Daybook on each, then run "daybook replica upgrade" on the writer`, err}
	}
	return err
}

// shorten keeps a voucher's words within what an event takes.
func shorten(text string) string {
	const longest = 255
	if runes := []rune(text); len(runes) > longest {
		return string(runes[:longest-1]) + "…"
	}
	return string([]rune(text)) // which mends bad UTF-8
}

// checkRelaying reports why the ledger would refuse every relayed reading, if it would.
func (s *Site) checkRelaying() error {
	_, err := s.ledger.RelayTrial()(relay.Voucher{}, nil)
	return explainUpgrade(err)
}
