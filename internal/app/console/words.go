package console

import (
	"html/template"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// words are the functions of the templates. Whatever others wrote goes through text
// or prose, which spell out the characters that could hide or reorder their neighbours.
var words = template.FuncMap{
	"text":     textfile.Printable,
	"prose":    prose,
	"brief":    func(text string) string { return textfile.Printable(shorten(text, 200)) },
	"sentence": sentence,
	"number":   textfile.Number[uint64],
	"int":      textfile.Number[int],
	"count":    textfile.Count[uint64],
	"some":     textfile.Count[int],
	"when":     func(t scrolls.Time) string { return prose(t.String()) },
	"clock":    func(t scrolls.Time) string { return t.UTC().Format(time.TimeOnly) },
	"tone":     func(result string) string { return tones[result] },
	"long":     longDate,
	"source":   relay.Title,
	"voucher":  relay.Describe,
	"spaced":   func(name string) string { return strings.ReplaceAll(textfile.Printable(name), "_", " ") },
}

var tones = map[string]string{"passed": "good", "failed": "bad", "skipped": "idle"}

var machineTime = regexp.MustCompile(`\b(\d{4}-\d\d-\d\d)T([\d:]{8})Z`)

// prose makes a sentence safe to show, with its times as people write them.
func prose(text string) string {
	return machineTime.ReplaceAllString(textfile.Printable(text), "$1 $2\u00a0UTC")
}

// sentence gives a clause a capital and a full stop.
func sentence(clause string) string {
	if clause == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(clause)
	return prose(string(unicode.ToUpper(first)) + strings.TrimSuffix(clause[size:], ".") + ".")
}

func longDate(d scrolls.Date) string { return d.Start().UTC().Format("Monday 2 January 2006") }

// shorten cuts text to n characters, and marks the cut.
func shorten(text string, n int) string {
	for at := range text {
		if n--; n < 0 {
			return text[:at] + "…"
		}
	}
	return text
}
