// Package mqttconfig has what a site asks of an MQTT broker: its address, and the topics to
// take in each format. The site checks these settings, and package mqtt acts on them.
package mqttconfig

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
)

// Frames is the format of the messages that come by [Settings.Topics].
const Frames = "frames"

// The values of [Settings.Version].
const (
	Version5   = "5"
	Version311 = "3.1.1"
)

// Settings name a broker, as the [mqtt] table of a site's settings does.
type Settings struct {
	URL          string   `toml:"url"           comment:"The broker: mqtt://HOST:PORT, or mqtts:// for TLS."`
	Topics       []string `toml:"topics"        comment:"Topic filters. A message holds one frame on each line."`
	ClientID     string   `toml:"client_id"     comment:"It names the broker's session, so keep it. The default is daybook-SITE."`
	Username     string   `toml:"username"`
	PasswordFile string   `toml:"password_file"`
	CAFile       string   `toml:"ca_file"       comment:"The broker's root certificates in PEM, instead of the system's."`

	// The first release refuses keys that it does not know, so these are written only when set.
	Subscribe []Subscription `toml:"subscribe,inline,omitempty" comment:"Topic filters, each with the format of its messages."`
	Version   string         `toml:"version,omitempty"          comment:"'5' or '3.1.1'. The default is to try them in that order."`
	CertFile  string         `toml:"cert_file,omitempty"        comment:"PEM files, if the broker asks for a client's certificate."`
	KeyFile   string         `toml:"key_file,omitempty"`
}

// A Subscription is a topic filter and the format of its messages. This package
// only compares formats, and hands them on.
type Subscription struct {
	Topic  string `toml:"topic"`
	Format string `toml:"format"`
}

// Subscriptions returns Topics, in the format Frames, and then Subscribe.
func (s Settings) Subscriptions() []Subscription {
	var all []Subscription
	for _, topic := range s.Topics {
		all = append(all, Subscription{Topic: topic, Format: Frames})
	}
	return append(all, s.Subscribe...)
}

// Files returns the settings that name a file.
func (s *Settings) Files() []*string {
	return []*string{&s.PasswordFile, &s.CAFile, &s.CertFile, &s.KeyFile}
}

// Address returns the broker's host and port, or nothing if the URL names no host.
func (s Settings) Address() string {
	u, err := url.Parse(s.URL)
	if err != nil || u.Hostname() == "" {
		return ""
	}
	port := "1883"
	if s.UsesTLS() {
		port = "8883"
	}
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
}

// UsesTLS reports whether the URL asks for TLS.
func (s Settings) UsesTLS() bool {
	u, err := url.Parse(s.URL)
	return err == nil && u.Scheme == "mqtts"
}

// Check reports a setting that cannot work.
func (s Settings) Check() error {
	// No error repeats the URL, which may hold a password.
	u, err := url.Parse(s.URL)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "mqtt" && u.Scheme != "mqtts":
		return errors.New("the broker's URL starts with mqtt:// or mqtts://")
	case u.User != nil:
		return errors.New("give the broker's user as username and password_file, not in its URL")
	case !slices.Contains([]string{"", Version5, Version311}, s.Version):
		return fmt.Errorf("the MQTT version is %q; give '5' or '3.1.1', or leave it out to try both", s.Version)
	case s.Version == Version311 && s.PasswordFile != "" && s.Username == "":
		return errors.New("under MQTT 3.1.1, password_file needs a username")
	case (s.CertFile == "") != (s.KeyFile == ""):
		return errors.New("a client's certificate for MQTT takes both cert_file and key_file")
	case s.CertFile != "" && !s.UsesTLS(): // ca_file passes, as it did in the first release
		return errors.New("cert_file and key_file need a broker's URL that starts with mqtts://")
	}
	if err := checkString(s.ClientID); err != nil {
		return fmt.Errorf("the MQTT client_id: %w", err)
	}
	if err := checkString(s.Username); err != nil {
		return fmt.Errorf("the MQTT username: %w", err)
	}
	_, err = s.Routes()
	return err
}

// A Route is a subscription with its filter parsed.
type Route struct {
	Subscription
	filter filter
}

// Matches reports whether the subscription takes a topic.
func (r Route) Matches(topic string) bool { return r.filter.matches(topic) }

// Routes returns each subscription once. A message does not say which subscription
// brought it, so its topic alone must decide its format.
func (s Settings) Routes() ([]Route, error) {
	var routes []Route
	for _, sub := range s.Subscriptions() {
		parsed, err := parseFilter(sub.Topic)
		if err != nil {
			return nil, fmt.Errorf("the MQTT topic filter %.200q: %w", sub.Topic, err)
		}
		if sub.Format == "" {
			return nil, fmt.Errorf("the MQTT topic filter %q needs a format", sub.Topic)
		}
		next := Route{sub, parsed}
		for _, earlier := range routes {
			if err := checkDistinct(earlier, next); err != nil {
				return nil, err
			}
		}
		if !slices.ContainsFunc(routes, func(r Route) bool { return r.Subscription == sub }) {
			routes = append(routes, next)
		}
	}
	if len(routes) == 0 {
		return nil, errors.New("name at least one MQTT topic")
	}
	return routes, nil
}

func checkDistinct(a, b Route) error {
	topic, overlap := commonTopic(a.filter, b.filter)
	switch {
	case a.Format == b.Format || !overlap:
		return nil
	case a.Topic == b.Topic:
		return fmt.Errorf("the MQTT topic filter %q is given twice, as %q and as %q; keep one", a.Topic, a.Format, b.Format)
	}
	return fmt.Errorf("the MQTT topic filters %q (%s) and %q (%s) both match %q; narrow one, so that each topic has one format",
		a.Topic, a.Format, b.Topic, b.Format, topic)
}
