package mqtt

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
)

// keepSubscribing brings the broker's session into line with the settings, and tries
// until it succeeds or the connection ends. A connection can stay up for years, and a
// broker keeps nothing for a filter that it has refused.
func (s *Subscriber) keepSubscribing(conn *connection) {
	work := subscribing{Subscriber: s, conn: conn}
	for _, r := range s.routes {
		work.wanted = append(work.wanted, r.Topic)
	}
	work.toAdd = slices.Clone(work.wanted)
	for _, filter := range s.session.stored {
		// No session has a malformed filter, and a broker would hang up on it.
		if mqttconfig.IsFilter(filter) && !slices.Contains(work.wanted, filter) {
			work.toRemove = append(work.toRemove, filter)
		}
	}
	var retry backoff
	for !work.try() {
		select {
		case <-conn.ended:
			return
		case <-time.After(retry.next()):
		}
	}
	s.connected.Store(true)
	s.log.Info("MQTT: subscribed", "topics", strings.Join(work.wanted, " "),
		"version", conn.protocol.version(), "session_resumed", conn.sessionPresent)
}

// subscribing is the work of keepSubscribing, and what is left of it.
type subscribing struct {
	*Subscriber
	conn                    *connection
	wanted, toAdd, toRemove []string
}

// try reports whether the work is done.
func (s *subscribing) try() bool {
	// A crash after this leaves a list with every filter that the session may have.
	if !s.store(slices.Concat(s.session.stored, s.wanted)) {
		return false
	}
	// Adding comes first, so that a topic under both an old and a new filter has no gap.
	var err error
	s.toAdd, err = s.askEach("subscription", s.toAdd, s.add)
	if err != nil {
		return false
	}
	s.toRemove, err = s.askEach("removal of an old subscription", s.toRemove, s.remove)
	if err != nil || len(s.toRemove) > 0 {
		return false
	}
	return s.store(s.wanted) && len(s.toAdd) == 0
}

func (s *subscribing) store(filters []string) bool {
	err := s.session.store(filters)
	if err != nil {
		s.log.Error("MQTT: the session's filters could not be stored, and that will be tried again", "error", err)
	}
	return err == nil
}

// askEach returns the filters for which ask failed, or errEnded. Each has a request
// of its own, so that the log can name one that makes the broker hang up.
func (s *subscribing) askEach(what string, filters []string, ask func(filter string) error) (failed []string, _ error) {
	for i, filter := range filters {
		err := ask(filter)
		if errors.Is(err, errEnded) {
			s.log.Warn("MQTT: the connection ended during the "+what, "filter", filter)
			return append(failed, filters[i:]...), err
		}
		if err != nil {
			s.log.Error("MQTT: the "+what+" failed, and will be tried again", "filter", filter, "error", err)
			failed = append(failed, filter)
		}
	}
	return failed, nil
}

// add subscribes even in a resumed session, since a crash may have come between
// storing a filter and asking for it.
func (s *subscribing) add(filter string) error {
	answer, err := s.conn.ask(s.conn.protocol.subscribe, filter)
	if answer.refusal != nil {
		delete(s.session.granted, filter)
	}
	if err != nil {
		return err
	}
	s.session.granted[filter] = true
	if answer.qos == 0 {
		s.log.Warn("MQTT: the broker grants only QoS 0, so an outage loses messages; let it grant QoS 1", "filter", filter)
	}
	return nil
}

func (s *subscribing) remove(filter string) error {
	_, err := s.conn.ask(s.conn.protocol.unsubscribe, filter)
	return err
}
