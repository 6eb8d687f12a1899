package site

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const (
	// SettingsFile is the name of the settings in a site's folder.
	SettingsFile = "daybook.toml"
	witnessFile  = "witnesses.txt"
	// Local stands for the embedded authority in a list of authorities.
	Local = "local"

	maxSettingsSize = 1 << 20
)

// Settings say where a site gets its outside evidence, and how it is served. No projection reads them.
type Settings struct {
	Calendars     []string `toml:"calendars"      comment:"OpenTimestamps calendars. Each gets one digest for all that is due."`
	CalendarAllow []string `toml:"calendar_allow" comment:"Other calendars that may be asked to complete a proof."`
	TSA           []string `toml:"tsa"            comment:"RFC 3161 authorities, tried in order. \"local\" is the embedded one, which is not\nindependent: it stamps only what no other authority has."`
	TSARoot       string   `toml:"tsa_root"       comment:"A PEM file of the roots that those authorities' tokens must lead to. Exports\ncall a timestamp verified only under a root that was named here."`
	WitnessPolicy string   `toml:"witness_policy" comment:"A file that names the witnesses, their keys and URLs, and the quorum."`

	Serve ServeSettings       `toml:"serve" comment:"For \"daybook serve\", which reads these two tables when it starts."`
	MQTT  mqttconfig.Settings `toml:"mqtt"`
	// The first release refuses a key that it does not know, so this is written only when set.
	Brokers []mqttconfig.Settings `toml:"brokers,omitempty" comment:"More brokers, each like the [mqtt] table."`

	NATS replica.Settings `toml:"nats" comment:"With a URL, each commit goes to a JetStream cluster before it is acknowledged."`
}

// ServeSettings say how a site runs as a service. An empty one has a default.
type ServeSettings struct {
	Listen        string `toml:"listen"         comment:"HOST:PORT. The default, 127.0.0.1:8737, is for this machine only."`
	TLSCert       string `toml:"tls_cert"       comment:"PEM files. With both, the server speaks HTTPS."`
	TLSKey        string `toml:"tls_key"`
	Advertise     string `toml:"advertise"      comment:"The URL at which other nodes reach this one, if not its address or host name."`
	CloseDelay    string `toml:"close_delay"    comment:"How long after midnight UTC a day closes, such as \"6h\", to wait for captures."`
	NoClose       bool   `toml:"no_close,omitempty" comment:"Leave all closing to \"daybook close\"."`
	GuardianEvery string `toml:"guardian_every" comment:"How often a ledger that has changed gets a Guardian anchor. The default is \"6h\"."`
}

// Empty reports whether the settings name no channel.
func (s Settings) Empty() bool { return len(s.Calendars)+len(s.TSA) == 0 && s.WitnessPolicy == "" }

func (s Settings) embedded() bool { return slices.Contains(s.TSA, Local) }

func (s Settings) authorityURLs() []string {
	return slices.DeleteFunc(slices.Clone(s.TSA), func(u string) bool { return u == Local })
}

// Check reports a setting that cannot work.
func (s Settings) Check() error {
	for _, text := range s.authorityURLs() {
		if !isHTTP(text) {
			return errors.New(`an authority is an http:// or https:// URL, or "local"`)
		}
	}
	for _, text := range slices.Concat(s.Calendars, s.CalendarAllow) {
		if !isHTTP(text) {
			return errors.New("a calendar is an http:// or https:// URL")
		}
	}
	return s.NATS.Check()
}

func isHTTP(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

var urlPattern = regexp.MustCompile(`https?://[^\s"']+`)

// withoutSecrets returns text with no password or token in any URL.
func withoutSecrets(text []byte) []byte {
	return urlPattern.ReplaceAllFunc(text, func(match []byte) []byte {
		u, err := url.Parse(string(match))
		if err != nil {
			return nil
		}
		u.User, u.RawQuery = nil, ""
		return []byte(u.String())
	})
}

// files returns the settings that name a file.
func (s *Settings) files() map[string]*string {
	return map[string]*string{"tsa-root.pem": &s.TSARoot, witnessFile: &s.WitnessPolicy}
}

func (s Settings) encode() ([]byte, error) {
	text, err := toml.Marshal(s)
	const title = "# This ledger's settings. Paths are relative to this folder.\n\n"
	return append([]byte(title), text...), err
}

// createSettings writes the settings, unless the folder has some. The files that
// they name are copied in, so that the folder is whole.
func (s *Site) createSettings(settings Settings) error {
	if _, err := os.Stat(s.Path(SettingsFile)); err == nil {
		return nil
	}
	for name, path := range settings.files() {
		if *path == "" {
			continue
		}
		data, err := os.ReadFile(*path)
		if err == nil {
			err = durable.WriteBytes(s.Path(name), durable.Private, data)
		}
		*path = name
		if err != nil {
			return err
		}
	}
	text, err := settings.encode()
	if err != nil {
		return err
	}
	return durable.WriteBytes(s.Path(SettingsFile), durable.Private, text)
}

// Settings reads the site's settings, with paths that work from anywhere. They
// are read when needed, so that a mistake in them never stops frames coming in.
func (s *Site) Settings() (Settings, error) {
	var settings Settings
	path := s.Path(SettingsFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return settings, nil
	} else if err != nil {
		return settings, err
	}
	if settings, err = parseSettings(data); err != nil {
		return Settings{}, fmt.Errorf("%s: %w", path, err)
	}
	for _, file := range settings.files() {
		*file = s.Path(*file)
	}
	return settings, nil
}

func parseSettings(data []byte) (settings Settings, err error) {
	if data, err = textfile.ReadAll(bytes.NewReader(data), maxSettingsSize); err == nil {
		err = toml.NewDecoder(bytes.NewReader(data)).DisallowUnknownFields().Decode(&settings)
	}
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		err = fmt.Errorf("line %d: there is no setting %q", line, strings.Join(unknown.Errors[0].Key(), "."))
	} else if malformed, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := malformed.Position()
		err = fmt.Errorf("line %d: %w", line, err)
	}
	if err == nil {
		err = settings.Check()
	}
	return settings, err
}

var (
	tableLine = regexp.MustCompile(`^\s*\[\s*([^\]\s]*)`)
	urlLine   = regexp.MustCompile(`(?i)^\s*url\s*=`)
)

// setNATS changes the URL in the settings' [nats] table, and keeps every other line.
func (s *Site) setNATS(url string) error {
	path := s.Path(SettingsFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		text, err = Settings{}.encode()
	} else if err == nil {
		text, err = textfile.ReadAll(bytes.NewReader(text), maxSettingsSize)
	}
	if err != nil {
		return err
	}
	setting, err := toml.Marshal(map[string]string{"url": url})
	if err != nil {
		return err
	}
	lines := slices.Collect(bytes.Lines(append(bytes.TrimRight(text, "\r\n"), '\n')))
	table := slices.IndexFunc(lines, func(line []byte) bool {
		match := tableLine.FindSubmatch(line)
		return match != nil && strings.EqualFold(string(match[1]), "nats")
	})
	if table < 0 {
		table, lines = len(lines), append(lines, []byte("\n[nats]\n"))
	}
	next := slices.IndexFunc(lines[table+1:], func(line []byte) bool { return urlLine.Match(line) || tableLine.Match(line) })
	if next >= 0 && urlLine.Match(lines[table+1+next]) {
		lines[table+1+next] = setting
	} else {
		lines = slices.Insert(lines, table+1, setting)
	}
	text = bytes.Join(lines, nil)
	switch settings, err := parseSettings(text); {
	case err != nil:
		return fmt.Errorf("%s: %w", path, err)
	case settings.NATS.URL != url:
		return fmt.Errorf("%s is laid out in a way that only you can change; set url = %q in its [nats] table", path, url)
	}
	return durable.WriteBytes(path, durable.Private, text)
}

// CheckFiles reports a file that the settings name and that cannot be used.
func (s Settings) CheckFiles() error {
	_, err := readRoots(s.TSARoot)
	if err == nil && s.WitnessPolicy != "" {
		_, _, err = readPolicy(s.WitnessPolicy)
	}
	return err
}
