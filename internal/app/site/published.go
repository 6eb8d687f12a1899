package site

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source"
)

// A Publication is a message that a broker delivered.
type Publication struct {
	Topic   string
	Payload []byte
	// Retained says that the broker had it from before the subscription.
	Retained bool
}

// A message may hold any number of lines, and a commit should not.
const linesPerCommit = 50_000

// Published records the messages that a broker delivered for one subscription. No one
// waits for their fates, which the rejections scroll, the log and the metrics show.
func (in *Intake) Published(broker string, to Subscription, published []Publication) error {
	if to.Format == FramesFormat {
		return in.publishedFrames(to, published)
	}
	format, err := publishedFormat(to.Format)
	if err != nil {
		return err
	}
	by := relay.Voucher{Way: relay.ByBroker, By: broker, From: shorten(to.Topic)}
	var messages []relay.Message
	for i, p := range published {
		messages = append(messages, in.read(format, p)...)
		if len(messages) == 0 || len(messages) < linesPerCommit && i < len(published)-1 {
			continue
		}
		_, outcomes, err := in.relay(by, messages)
		if err != nil {
			return err
		}
		in.blameTag(messages, outcomes)
		messages = nil
	}
	return nil
}

// read returns what the ledger is to judge of a publication.
func (in *Intake) read(format source.Format, p Publication) (messages []relay.Message) {
	if relay.IsLoRaWAN(format.Name) {
		return format.Messages(p.Topic, p.Payload) // an uplink's counter tells whether it is new
	}
	if format.SkipsTopic != nil && format.SkipsTopic(p.Topic) {
		if in.skipped.isNew(p.Topic) {
			in.log.Info("MQTT: ignoring a topic that hubs use for commands, settings or status", "topic", fmt.Sprintf("%.200q", p.Topic))
		}
		return nil
	}
	if len(p.Payload) == 0 { // it clears a retained message
		return nil
	}
	for _, m := range format.Messages(p.Topic, p.Payload) {
		// A retained reading with no time may be of any age, and could be in the ledger already.
		if isStale := p.Retained && m.Reading != nil && m.Reading.Time.IsZero(); !isStale {
			messages = append(messages, m)
		}
	}
	return messages
}

// skippedTopics are those that the log has named.
type skippedTopics struct {
	mu    sync.Mutex
	named map[string]bool
}

const maxSkippedTopics = 200

func (s *skippedTopics) isNew(topic string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.named[topic] || len(s.named) == maxSkippedTopics {
		return false
	}
	if s.named == nil {
		s.named = make(map[string]bool)
	}
	s.named[topic] = true
	return true
}

func (in *Intake) publishedFrames(to Subscription, published []Publication) error {
	var lines []byte
	for _, p := range published {
		if format, astray := notFrames(p.Payload); astray {
			in.astray.Do(func() {
				in.log.Error("MQTT: another format's messages come on a topic for frames, and are rejected; list it under subscribe, with their format", "topic", to.Topic, "format", format.Name)
			})
		}
		lines = append(append(lines, p.Payload...), '\n')
	}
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
