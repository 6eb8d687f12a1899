package mqttconfig

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestCheckRefuses(t *testing.T) {
	subscribe := func(topic, format string) func(*Settings) {
		return func(s *Settings) { s.Subscribe = []Subscription{{topic, format}} }
	}
	for _, c := range []struct {
		want   string
		change func(*Settings)
	}{
		{"starts with mqtt://", func(s *Settings) { s.URL = "127.0.0.1:1883" }},
		{"starts with mqtt://", func(s *Settings) { s.URL = "ws://127.0.0.1" }},
		{"starts with mqtt://", func(s *Settings) { s.URL = "mqtt://" }},
		{"not in its URL", func(s *Settings) { s.URL = "mqtt://u:sesame@127.0.0.1" }},
		{"at least one MQTT topic", func(s *Settings) { s.Topics = nil }},
		{`version is "3.1"`, func(s *Settings) { s.Version = "3.1" }},
		{"needs a username", func(s *Settings) { s.Version, s.PasswordFile = Version311, "p" }},
		{"both cert_file and key_file", func(s *Settings) { s.CertFile = "c" }},
		{"both cert_file and key_file", func(s *Settings) { s.KeyFile = "k" }},
		{"need a broker's URL that starts with mqtts://", func(s *Settings) { s.CertFile, s.KeyFile = "c", "k" }},
		{"client_id: it holds a NUL", func(s *Settings) { s.ClientID = "\x00" }},
		{"username: it is not UTF-8", func(s *Settings) { s.Username = "\xff" }},
		{`"a/#/b": # must come last`, func(s *Settings) { s.Topics = []string{"a", "a/#/b"} }},
		{`"b+": + must be alone`, subscribe("b+", "json")},
		{`"b" needs a format`, subscribe("b", "")},
		{`"a/+" is given twice, as "frames" and as "json"`, subscribe("a/+", "json")},
		{`"a/+" (frames) and "$share/g/+/b" (json) both match "a/b"`, subscribe("$share/g/+/b", "json")},
	} {
		s := settings("mqtt://127.0.0.1", "", "a/+")
		c.change(&s)
		Fails(t, s.Check(), c.want)
		Equal(t, "a secret in the error", strings.Contains(s.Check().Error(), "sesame"), false)
	}
}

func TestCheckAccepts(t *testing.T) {
	s := Settings{URL: "mqtt://127.0.0.1", CAFile: "ignored", PasswordFile: "token", Topics: []string{"a/#", "a/b", "a/b"}}
	s.Subscribe = []Subscription{{"b/#", "json"}}
	OK(t, s.Check())
	Equal(t, "routes", len(Must(s.Routes())(t)), 3)
	s.Topics = nil
	OK(t, s.Check())
}

func TestAddress(t *testing.T) {
	for url, want := range map[string]string{
		"mqtt://host": "host:1883", "mqtts://host/": "host:8883", "mqtt://[::1]": "[::1]:1883",
		"mqtts://u:sesame@host:7": "host:7", "": "", "%": "",
	} {
		Equal(t, url, Settings{URL: url}.Address(), want)
	}
}

func TestFiles(t *testing.T) {
	var s Settings
	for _, file := range s.Files() {
		*file = "f"
	}
	Equal(t, "settings", s, Settings{PasswordFile: "f", CAFile: "f", CertFile: "f", KeyFile: "f"})
}

func TestUnusedKeysAreNotWritten(t *testing.T) {
	var table map[string]any
	OK(t, toml.Unmarshal(Must(toml.Marshal(Settings{Subscribe: []Subscription{}}))(t), &table))
	Equal(t, "keys", slices.Sorted(maps.Keys(table)), []string{"ca_file", "client_id", "password_file", "topics", "url", "username"})
}

func TestNewKeys(t *testing.T) {
	const text = "topics = ['a']\nsubscribe = [{topic = 'b', format = 'chirpstack'}]\nversion = '5'\ncert_file = 'c'\nkey_file = 'k'\n"
	var s, again Settings
	OK(t, toml.Unmarshal([]byte(text), &s))
	Equal(t, "subscriptions", s.Subscriptions(), []Subscription{{"a", Frames}, {"b", "chirpstack"}})
	Equal(t, "others", []string{s.Version, s.CertFile, s.KeyFile}, []string{"5", "c", "k"})
	OK(t, toml.Unmarshal(Must(toml.Marshal(s))(t), &again))
	Equal(t, "written and read", again, s)
}

func settings(url, version string, topics ...string) Settings {
	return Settings{URL: url, Version: version, Topics: topics, ClientID: "ledger"}
}
