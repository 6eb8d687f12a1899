package site

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Subscription is a topic filter and the format of its messages.
type Subscription = mqttconfig.Subscription

// FramesFormat is the format of messages that hold frames.
const FramesFormat = mqttconfig.Frames

// brokers returns each table of the settings that can name a broker.
func (s *Settings) brokers() []*mqttconfig.Settings {
	all := []*mqttconfig.Settings{&s.MQTT}
	for i := range s.Brokers {
		all = append(all, &s.Brokers[i])
	}
	return all
}

func (s *Settings) namesBroker() bool {
	return slices.ContainsFunc(s.brokers(), func(b *mqttconfig.Settings) bool { return b.URL != "" })
}

// IdleBrokers reports whether a table of the settings has topics and no URL, as after a restore.
func (s Settings) IdleBrokers() bool {
	return slices.ContainsFunc(s.brokers(), func(b *mqttconfig.Settings) bool { return b.URL == "" && len(b.Subscriptions()) > 0 })
}

// Brokers returns the brokers that settings name, checked and with their defaults filled in.
func (s *Site) Brokers(settings Settings) (brokers []mqttconfig.Settings, err error) {
	for _, table := range settings.brokers() {
		b := *table
		if b.URL == "" {
			continue
		}
		b.ClientID = cmp.Or(b.ClientID, "daybook-"+s.ledger.Site())
		for _, file := range b.Files() {
			*file = s.Path(*file)
		}
		if err := s.checkBroker(b, brokers); err != nil {
			return nil, fmt.Errorf("%s: %w", strings.TrimSpace("mqtt "+b.Address()), err)
		}
		brokers = append(brokers, b)
	}
	return brokers, nil
}

func (s *Site) checkBroker(b mqttconfig.Settings, others []mqttconfig.Settings) error {
	if err := b.Check(); err != nil {
		return err
	}
	if slices.ContainsFunc(others, func(other mqttconfig.Settings) bool { return sessionName(other) == sessionName(b) }) {
		return errors.New("the broker is named twice, and each would end the other's connection; give one another client_id")
	}
	for _, sub := range b.Subscriptions() {
		if sub.Format == FramesFormat {
			continue
		}
		if _, err := publishedFormat(sub.Format); err != nil {
			return fmt.Errorf("the topic %q: %w", sub.Topic, err)
		}
		if err := s.checkRelaying(); err != nil {
			return err
		}
	}
	return nil
}

// publishedFormat returns the format with a name, if a broker's messages can have it.
func publishedFormat(name string) (source.Format, error) {
	var names []string
	for _, format := range source.All() {
		if format.Messages == nil {
			continue
		}
		if strings.EqualFold(name, string(format.Name)) {
			return format, nil
		}
		names = append(names, string(format.Name))
	}
	return source.Format{}, fmt.Errorf("%.20q is not a format of messages; use one of %s, %s", name, strings.Join(names, ", "), FramesFormat)
}

// sessionsFile lists the topic filters of each broker's session, since no broker tells
// them. It belongs to this folder, and is in no backup.
const sessionsFile = "mqtt-sessions.json"

var sessionsMu sync.Mutex

func sessionName(b mqttconfig.Settings) string { return b.Address() + " " + b.ClientID }

// SessionFilters returns the topic filters that a broker's session was last known to have.
func (s *Site) SessionFilters(b mqttconfig.Settings) ([]string, error) {
	sessions, err := s.readSessions()
	return sessions[sessionName(b)], err
}

// SetSessionFilters stores what SessionFilters returns.
func (s *Site) SetSessionFilters(b mqttconfig.Settings, filters []string) error {
	sessionsMu.Lock()
	defer sessionsMu.Unlock()
	sessions, err := s.readSessions()
	if err != nil {
		return err
	}
	sessions[sessionName(b)] = filters
	text, err := json.Marshal(sessions, json.Deterministic(true))
	if err != nil {
		return err
	}
	return durable.WriteBytes(s.Path(sessionsFile), durable.Private, append(text, '\n'))
}

// readSessions takes a damaged file for none, which must not keep readings out.
func (s *Site) readSessions() (map[string][]string, error) {
	text, err := os.ReadFile(s.Path(sessionsFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var sessions map[string][]string
	if json.Unmarshal(text, &sessions) != nil || sessions == nil {
		sessions = make(map[string][]string)
	}
	return sessions, nil
}

// NoteLostSession records that a broker has lost what it kept for the ledger, so that
// audits show it. A replicated ledger that cannot take the event yet does without it.
func (s *Site) NoteLostSession(b mqttconfig.Settings) error {
	if err := s.ledger.NoteSessionLost(b.Address()); !errors.Is(err, scrolls.ErrNotUpgraded) {
		return err
	}
	return nil
}

var emptyURLLine = regexp.MustCompile(`(?i)^\s*url\s*=\s*(''|"")\s*$`)

// withoutBrokers returns the text of settings with each broker's URL made a comment. A
// restored copy would otherwise take over the live ledger's session, and empty its queue.
func withoutBrokers(text []byte) ([]byte, error) {
	plain, err := textfile.ReadAll(bytes.NewReader(text), maxSettingsSize)
	if err != nil {
		return nil, err
	}
	var out []byte
	inBroker := false
	for line := range bytes.Lines(plain) {
		if match := tableLine.FindSubmatch(line); match != nil {
			name := strings.ToLower(strings.TrimPrefix(string(match[1]), "["))
			inBroker = name == "mqtt" || name == "brokers"
		}
		if inBroker && urlLine.Match(line) && !emptyURLLine.Match(line) {
			out = append(out, "# Restored. Take the next line's # away once this copy replaces the ledger that was backed up.\n# "...)
		}
		out = append(out, line...)
	}
	settings, err := parseSettings(out)
	if err != nil || !settings.namesBroker() {
		return out, err
	}
	// The tables are laid out in some other way, so write them in ours.
	if settings, err = parseSettings(plain); err == nil {
		out, err = settings.encode()
	}
	if err != nil {
		return nil, err
	}
	return withoutBrokers(out)
}
