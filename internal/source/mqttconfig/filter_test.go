package mqttconfig

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// examples are from sections 4.7 and 4.8.2 of the MQTT 5 specification.
var examples = []struct {
	filter, topic string
	matches       bool
}{
	{"sport/tennis/player1/#", "sport/tennis/player1", true},
	{"sport/tennis/player1/#", "sport/tennis/player1/ranking", true},
	{"sport/tennis/player1/#", "sport/tennis/player1/score/wimbledon", true},
	{"sport/#", "sport", true},
	{"sport/tennis/+", "sport/tennis/player1", true},
	{"sport/tennis/+", "sport/tennis/player1/ranking", false},
	{"sport/+", "sport", false},
	{"sport/+", "sport/", true},
	{"+/+", "/finance", true},
	{"/+", "/finance", true},
	{"+", "/finance", false},
	{"#", "$SYS/monitor/Clients", false},
	{"+/monitor/Clients", "$SYS/monitor/Clients", false},
	{"$SYS/#", "$SYS/monitor/Clients", true},
	{"$SYS/monitor/+", "$SYS/monitor/Clients", true},
	{"ACCOUNTS", "Accounts", false},
	{"Accounts payable", "Accounts payable", true},
	{"/finance", "finance", false},
	{"$share/consumer1/sport/tennis/+", "sport/tennis/player1", true},
	{"$share/consumer1//finance", "/finance", true},
}

func TestMatching(t *testing.T) {
	for _, e := range examples {
		Equal(t, e.filter+" on "+e.topic, Must(parseFilter(e.filter))(t).matches(e.topic), e.matches)
	}
	Equal(t, "EMQX's queue", Must(parseFilter("$queue/a/#"))(t).matches("a/b"), true)
}

func TestFilterSyntax(t *testing.T) {
	for _, text := range []string{"#", "+", "/", "+/tennis/#", "sport/+/player1", "$share", strings.Repeat("x", 65535)} {
		Must(parseFilter(text))(t)
	}
	for want, texts := range map[string][]string{
		"# must come last":    {"sport/tennis#", "sport/tennis/#/ranking", "#/", "$share/g/a#"},
		"+ must be alone":     {"sport+", "++"},
		"$share/GROUP/FILTER": {"$share/", "$share/g", "$share/g/", "$share//a", "$share/+/a", "$share/g#/a"},
		"empty":               {"", "$queue/"},
		"NUL":                 {"a\x00"},
		"UTF-8":               {"\xff", "\xed\xa0\x80"},
		"longer":              {strings.Repeat("x", 65536)},
	} {
		for _, text := range texts {
			_, err := parseFilter(text)
			Fails(t, err, want)
		}
	}
}

// paths returns each way to join up to depth of the levels.
func paths(depth int, levels ...string) []string {
	all := append([]string(nil), levels...)
	if depth > 1 {
		for _, rest := range paths(depth-1, levels...) {
			for _, level := range levels {
				all = append(all, level+"/"+rest)
			}
		}
	}
	return all
}

func TestOverlapOfAllSmallFilters(t *testing.T) {
	topics := paths(4, "a", "$b", "", "other")
	var filters []filter
	for _, text := range paths(3, "a", "$b", "", "+", "#") {
		if f, err := parseFilter(text); err == nil {
			filters = append(filters, f)
		}
	}
	for _, a := range filters {
		for _, b := range filters {
			want := false
			for _, topic := range topics {
				want = want || a.matches(topic) && b.matches(topic)
			}
			if _, got := commonTopic(a, b); got != want {
				t.Fatalf("%q and %q overlap: got %t, want %t", a, b, got, want)
			}
		}
	}
}

// matchesAsPattern is a second reading of the specification.
func matchesAsPattern(f filter, topic string) bool {
	text := strings.Join(f, "/")
	if topic == "" || topic[0] == '$' && strings.ContainsAny(text[:1], "+#") {
		return false
	}
	pattern := strings.NewReplacer(`/#`, `(/.*)?`, `#`, `.*`, `\+`, `[^/]*`).Replace(regexp.QuoteMeta(text))
	return regexp.MustCompile(`(?s)^` + pattern + `$`).MatchString(topic)
}

func FuzzFilter(f *testing.F) {
	for _, e := range examples {
		f.Add(e.filter, "+/#", e.topic)
	}
	f.Fuzz(func(t *testing.T, first, second, topic string) {
		a, err := parseFilter(first)
		if err != nil {
			return
		}
		matches := a.matches(topic)
		if utf8.ValidString(topic) && len(first) < 1000 {
			Equal(t, "match", matches, matchesAsPattern(a, topic))
		}
		if b, err := parseFilter(second); err == nil && matches && b.matches(topic) {
			_, overlap := commonTopic(a, b)
			Equal(t, "overlap", overlap, true)
		}
	})
}
