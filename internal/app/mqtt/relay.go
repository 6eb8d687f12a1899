package mqtt

import (
	"context"
	"slices"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
)

// batchBytes ends a batch: the message that reaches it is the last.
const batchBytes = 4 << 20

// A relay moves the messages of one connection to the ledger.
type relay struct {
	*Subscriber
	conn   *connection
	submit func([]Message) error
	// resumed are the filters whose retained messages came on an earlier connection.
	resumed map[string]bool
}

// run returns once the connection has ended and none of its messages waits.
func (r relay) run(ctx context.Context) error {
	if err := r.forward(ctx); err != nil {
		return err
	}
	r.conn.hangUp()
	// The broker sends the others again, but nobody will send these.
	for batch := nextBatch(nil, r.conn.messages); batch != nil; batch = nextBatch(nil, r.conn.messages) {
		unprotected := slices.DeleteFunc(batch, isProtected)
		if err := r.deliver(unprotected); err != nil {
			return err
		}
	}
	return nil
}

// forward goes on after the connection has dropped, until no message waits. The
// broker may send those again, but it may also have died with them.
func (r relay) forward(ctx context.Context) error {
	for ctx.Err() == nil {
		batch := nextBatch(ctx.Done(), r.conn.messages)
		if batch == nil {
			break
		}
		if err := r.deliver(batch); err != nil {
			return err
		}
		var acks []outgoing
		for _, m := range batch {
			if isProtected(m) {
				acks = append(acks, acknowledgement(m))
			}
		}
		// A crash or a failure here leaves the batch with the broker too, which sends it again.
		_ = r.conn.send(acks...)
	}
	return nil
}

// abandon ends the connection after batch could not be submitted, and says what that
// has cost.
func (r relay) abandon(batch []published) {
	r.conn.hangUp()
	lost := len(slices.DeleteFunc(batch, isProtected))
	for m := range r.conn.messages {
		if !isProtected(m) {
			lost++
		}
	}
	if lost > 0 {
		r.log.Warn("MQTT: the ledger did not take messages that came at QoS 0, and the broker will not send them again", "messages", lost)
	}
}

func isProtected(m published) bool { return m.qos > 0 }

// nextBatch waits for a message and adds those that wait behind it. It returns nil
// if stop or messages is closed first.
func nextBatch(stop <-chan struct{}, messages <-chan published) (batch []published) {
	for size := 0; len(batch) == 0 || len(messages) > 0 && len(batch) < maxWaiting && size < batchBytes; {
		select {
		case m, ok := <-messages:
			if !ok {
				return batch
			}
			batch = append(batch, m)
			size += len(m.payload)
		case <-stop:
			return batch
		}
	}
	return batch
}

// deliver submits the messages of a batch that belong in the ledger. If that fails,
// it ends the connection.
func (r relay) deliver(batch []published) error {
	var messages []Message
	for _, m := range batch {
		sub, wanted := r.route(m)
		if !wanted {
			continue
		}
		if !isProtected(m) {
			r.noteUnprotected(sub)
		}
		messages = append(messages, Message{sub, m.payload, m.topic, m.retained})
	}
	if len(messages) == 0 {
		return nil
	}
	err := r.submit(messages)
	if err != nil {
		r.abandon(batch)
	}
	return err
}

// route returns the first subscription that wants m.
func (r relay) route(m published) (_ mqttconfig.Subscription, wanted bool) {
	// A duplicate was never acknowledged, so the ledger may not have it.
	mayBeOld := m.retained && !m.duplicate
	matched := false
	for _, route := range r.routes {
		if !route.Matches(m.topic) {
			continue
		}
		if !mayBeOld || !r.resumed[route.Topic] {
			return route.Subscription, true
		}
		matched = true
	}
	if !matched {
		r.strayWarning.Do(func() {
			r.log.Warn("MQTT: dropping messages that match no topic filter in the settings, since the broker's session has an old subscription; "+
				"if that goes on, add its filter to the settings for one start and then remove it, or choose a new client_id", "topic", quote(m.topic))
		})
	}
	return mqttconfig.Subscription{}, false
}

func (r relay) noteUnprotected(sub mqttconfig.Subscription) {
	r.unprotected.Add(1)
	r.unprotectedWarnings[sub].Do(func() {
		r.log.Warn("MQTT: messages come at QoS 0, so an outage loses them; publish at QoS 1 "+
			"(ChirpStack: qos=1 under [integration.mqtt]; Zigbee2MQTT: qos: 1 under device_options; The Things Stack cannot, so catch up from its Storage API)", "filter", sub.Topic)
	})
}
