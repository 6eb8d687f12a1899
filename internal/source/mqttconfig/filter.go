package mqttconfig

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// MaxString is the most bytes that a string in a packet can hold.
const MaxString = math.MaxUint16

// A filter is the levels of a topic filter, without any prefix that shares it.
type filter []string

// IsFilter reports whether text is a topic filter.
func IsFilter(text string) bool {
	_, err := parseFilter(text)
	return err == nil
}

// parseFilter follows sections 4.7 and 4.8.2 of the MQTT 5 specification.
func parseFilter(text string) (filter, error) {
	if err := checkString(text); err != nil {
		return nil, err
	}
	if shared, ok := strings.CutPrefix(text, "$share/"); ok {
		group, rest, _ := strings.Cut(shared, "/")
		if group == "" || strings.ContainsAny(group, "+#") || rest == "" {
			return nil, errors.New("a shared subscription is $share/GROUP/FILTER, with no wildcard in GROUP")
		}
		text = rest
	} else {
		// This is EMQX's shared subscription without a group. Its topics lack the prefix too.
		text = strings.TrimPrefix(text, "$queue/")
	}
	if text == "" {
		return nil, errors.New("it is empty")
	}
	levels := strings.Split(text, "/")
	for i, level := range levels {
		switch {
		case strings.Contains(level, "#") && (level != "#" || i < len(levels)-1):
			return nil, errors.New("# must come last, and alone in its level")
		case strings.Contains(level, "+") && level != "+":
			return nil, errors.New("+ must be alone in its level")
		}
	}
	return levels, nil
}

// checkString refuses text that no packet may carry.
func checkString(text string) error {
	switch {
	case len(text) > MaxString:
		return fmt.Errorf("it is longer than %d bytes", MaxString)
	case !utf8.ValidString(text):
		return errors.New("it is not UTF-8")
	case strings.Contains(text, "\x00"):
		return errors.New("it holds a NUL character")
	}
	return nil
}

func (f filter) matches(topic string) bool {
	// A leading wildcard leaves out the broker's own topics.
	if topic == "" || topic[0] == '$' && !f.isLiteral(0) {
		return false
	}
	more := true
	for _, want := range f {
		if want == "#" {
			return true
		}
		if !more {
			return false
		}
		var level string
		level, topic, more = strings.Cut(topic, "/")
		if want != "+" && want != level {
			return false
		}
	}
	return !more
}

// commonTopic returns a topic that both filters match, if there is one.
func commonTopic(a, b filter) (topic string, ok bool) {
	depth := max(len(a), len(b))
	for _, f := range []filter{a, b} {
		if f[len(f)-1] != "#" {
			depth = len(f)
		}
	}
	// Depth and literal levels leave no choice that matters, so one candidate decides.
	levels := slices.Repeat([]string{"x"}, depth)
	for i := range levels {
		if a.isLiteral(i) {
			levels[i] = a[i]
		} else if b.isLiteral(i) {
			levels[i] = b[i]
		}
	}
	topic = strings.Join(levels, "/")
	return topic, a.matches(topic) && b.matches(topic)
}

func (f filter) isLiteral(level int) bool {
	return level < len(f) && f[level] != "+" && f[level] != "#"
}
