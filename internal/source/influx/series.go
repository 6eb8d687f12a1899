package influx

import (
	"errors"
	"slices"
	"strings"
)

// A series is what the points of one device share.
type series struct {
	measurement string
	tags        []tag
}

type tag struct{ key, value string }

func (s series) sortTags() error {
	slices.SortFunc(s.tags, func(a, b tag) int { return strings.Compare(a.key, b.key) })
	for i := 1; i < len(s.tags); i++ {
		if s.tags[i].key == s.tags[i-1].key {
			return errors.New("it has a tag twice")
		}
	}
	return nil
}

// Line protocol leaves a backslash as it is, which would give two series one key.
var escaper = strings.NewReplacer(`\`, `\\`, `,`, `\,`, `=`, `\=`, ` `, `\ `)

// key spells a series whose tags are sorted.
func (s series) key() string {
	parts := []string{escaper.Replace(s.measurement)}
	for _, t := range s.tags {
		parts = append(parts, escaper.Replace(t.key)+"="+escaper.Replace(t.value))
	}
	return strings.Join(parts, ",")
}

// parseKey is the inverse of key. Of one that was cut to fit an ID, it reads what is left.
func parseKey(key string) (s series) {
	var text []byte
	into := &s.measurement
	for i := 0; i < len(key) && key[i] != ' '; i++ {
		switch c := key[i]; {
		case c == '\\' && i+1 < len(key):
			i++
			text = append(text, key[i])
		case c == ',':
			*into, text = string(text), text[:0]
			s.tags = append(s.tags, tag{})
			into = &s.tags[len(s.tags)-1].key
		case c == '=' && len(s.tags) > 0:
			*into, text = string(text), text[:0]
			into = &s.tags[len(s.tags)-1].value
		default:
			text = append(text, c)
		}
	}
	*into = string(text)
	return s
}

// name returns what people call a series: Home Assistant's entity, or else the
// measurement and the tags' values.
func (s series) name() string {
	words := []string{s.measurement}
	var domain, entity string
	for _, t := range s.tags {
		words = append(words, t.value)
		switch t.key {
		case "domain":
			domain = t.value + "."
		case "entity_id":
			entity = t.value
		}
	}
	switch {
	case entity == "":
		return strings.Join(words, " ")
	case strings.Contains(entity, "."):
		return entity
	}
	return domain + entity
}
