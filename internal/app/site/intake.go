package site

import (
	"bytes"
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
}

// NewIntake returns an Intake. Call its Flush from time to time, and before closing the site.
func (s *Site) NewIntake(log *slog.Logger) (*Intake, error) {
	gate, err := s.ledger.NewGate()
	in := &Intake{site: s, gate: gate, log: log, astray: rate.Sometimes{Interval: time.Hour}}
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
		return nil, refuse(Invalid, "this is an event of %s, and no frame; send it to /v1/sources/%s, with a relay token", relay.Title(format), format)
	}
	return in.gate.Submit(lines)
}

func notFrames(lines []byte) (format relay.Source, astray bool) {
	if source.HoldsFrames(lines) {
		return "", false
	}
	found, astray := source.Detect(lines[:min(len(lines), source.SampleSize)])
	return found.Name, astray
}

// Webhook records one message of a source on the word of a token's holder. A message
// that cannot be taken is recorded as a rejection and refused, unless its device is
// revoked, which is no fault of the sender's.
func (in *Intake) Webhook(format source.Format, body []byte, by scrolls.DID) (Relayed, error) {
	result, outcomes, err := in.relay(relay.Voucher{Way: relay.ByWebhook, By: string(by)}, []relay.Message{format.Message(body)})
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

// Published records the messages that a broker delivered for one subscription. No one
// waits for their fates, which the rejections scroll, the log and the metrics show.
func (in *Intake) Published(broker string, to Subscription, payloads [][]byte) error {
	if to.Format == FramesFormat {
		return in.publishedFrames(to, payloads)
	}
	format, err := source.Named(to.Format)
	if err != nil {
		return err
	}
	messages := make([]relay.Message, len(payloads))
	for i, payload := range payloads {
		messages[i] = format.Message(payload)
	}
	_, _, err = in.relay(relay.Voucher{Way: relay.ByBroker, By: broker, From: shorten(to.Topic)}, messages)
	return err
}

func (in *Intake) publishedFrames(to Subscription, payloads [][]byte) error {
	var lines []byte
	for _, payload := range payloads {
		if format, astray := notFrames(payload); astray {
			in.astray.Do(func() {
				in.log.Error("MQTT: a network server's events come on a topic for frames, and are rejected; list it under subscribe, with their format", "topic", to.Topic, "format", format)
			})
		}
		lines = append(append(lines, payload...), '\n')
	}
	// A message may hold any number of lines, and a commit should not.
	const linesPerCommit = 50_000
	for len(lines) > 0 {
		end := 0
		for n := 0; n < linesPerCommit && end < len(lines); n++ {
			end += bytes.IndexByte(lines[end:], '\n') + 1 // the last line has its ending too
		}
		if _, err := in.gate.Submit(lines[:end]); err != nil {
			return err
		}
		lines = lines[end:]
	}
	return nil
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
