package table

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// facts are the lines around a table, with a tab between their cells.
type facts []string

func factsOf(rows []Row) (f facts) {
	for _, row := range rows {
		f = append(f, strings.Join(slices.DeleteFunc(slices.Clone(row.Cells), func(cell string) bool { return cell == "" }), "\t"))
	}
	return f
}

// all returns the distinct values that a pattern finds.
func (f facts) all(pattern *regexp.Regexp) (values []string) {
	for _, line := range f {
		for _, match := range pattern.FindAllStringSubmatch(line, 10) {
			for _, value := range match[1:] {
				if value = Trim(value); value != "" && !slices.Contains(values, value) {
					values = append(values, value)
				}
			}
		}
	}
	return values
}

// one returns the value that a pattern finds, if it finds no other.
func (f facts) one(pattern *regexp.Regexp) string {
	if values := f.all(pattern); len(values) == 1 {
		return values[0]
	}
	return ""
}

const (
	equals = `\s*[:=：\t,;][\s:=]*`
	// serialValue has a digit, and may be in groups such as "1234 5678". A second cell like it is another logger's.
	serialValue = `(\d+(?: \d+)+\b$|[\pL\d_.:-]*\d[\pL\d_.:+-]*)(?:[\t,;] ?(\pL*\d[\pL\d-]{3,})(?:$|[\t,;]))?`
)

var (
	serialFact   = regexp.MustCompile(`(?i)(?:` + serialWords + `)(?:` + equals + `| )` + serialValue)
	idFact       = regexp.MustCompile(`(?i)(?:sensor|logger|device|recorder)[ _]?id` + equals + serialValue)
	nameFact     = regexp.MustCompile(`(?i)(?:plot title|(?:device|logger|station) name)` + equals + `([^\t"]{1,200})`)
	countFact    = regexp.MustCompile(`(?i)^(?:data points|(?:no\.|number) of (?:readings|records|points)|total (?:readings|records))` + equals + `(\d{1,15})$`)
	degreesFact  = regexp.MustCompile(`(?i)temperatures? (?:are in|is in|units?` + equals + `) ?(?:degrees? |°)?(c|f)(?:elsius|ahrenheit)?\b`)
	zoneFact     = regexp.MustCompile(`(?i)(?:time ?zone|time base|zeitzone|fuseau horaire|zona horaria|\btimes (?:\w+ ){0,3}(?:in|on))[\s:=,;]+([^\t]+)`)
	formatFact   = regexp.MustCompile(`(?i)(?:date|time) ?format` + equals + `([^\t]+)`)
	serialInName = regexp.MustCompile(`(?i)(?:LGR S/N|[(\[](?:` + serialWords + `))[:= ]+([\pL\d.-]*\d[\pL\d.-]*)`)
	unitProperty = regexp.MustCompile(`\bUnit=([^,]+)`)
)

// serials returns the serial numbers that the lines state.
func (f facts) serials() []string {
	if serials := f.all(serialFact); len(serials) > 0 {
		return serials
	}
	return f.all(idFact)
}

// count returns how many rows the lines say that there are.
func (f facts) count() (n uint64, stated bool) {
	n, err := strconv.ParseUint(f.one(countFact), 10, 64)
	return n, err == nil
}

// unit returns the unit that the lines give a column, as "Temperature = °C" does.
func (f facts) unit(name string) string {
	for _, line := range f {
		if rest, found := strings.CutPrefix(line, name); found && strings.ContainsAny(rest, "=:\t") {
			if unit, known := asUnit(strings.TrimLeft(rest, " =:\t")); known {
				return unit
			}
		}
	}
	if !strings.HasPrefix(strings.ToLower(name), "temp") {
		return ""
	}
	if degrees := f.one(degreesFact); degrees != "" {
		return "°" + strings.ToUpper(degrees)
	}
	return ""
}

var (
	zoneByName   = regexp.MustCompile(`\b([A-Z][a-z]+(?:/[A-Z][\w+-]+)+)`)
	zoneByOffset = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:GMT|UTC) ?([+-]) ?(\d[\d:.,]*\d|\d)|^([+-])(\d\d:?\d\d)$`)
	zoneIsUTC    = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:GMT|UTC)[^a-z\d]*(?:time|date|$)`)
	// zoneMayShift finds a zone that has summer time, though it shows one offset, as
	// "(UTC+01:00) Amsterdam, Berlin" does.
	zoneMayShift = regexp.MustCompile(`(?i)^\((?:GMT|UTC)[^)]*\) *\pL|\b[BI]ST\b|` + summerTime.String())
	summerTime   = regexp.MustCompile(`(?i)daylight|summer ?time|sommerzeit|\bDST\b`)
)

// statedZone returns the zone that a text states beyond doubt, or "".
func statedZone(text string) string {
	text = strings.ReplaceAll(text, "−", "-")
	if z, _ := loadZone(firstGroup(zoneByName, text)); z != nil {
		return z.name
	}
	switch offset := zoneByOffset.FindStringSubmatch(text); {
	case zoneMayShift.MatchString(text):
	case offset != nil:
		if z, _ := loadZone(strings.Join(offset[1:], "")); z != nil {
			return z.name
		}
	case zoneIsUTC.MatchString(text):
		return "UTC"
	}
	return ""
}

// zone returns the zone that the name of the time's column states, or else the lines.
func (f facts) zone(label string) string {
	name := cmp.Or(statedZone(label), statedZone(f.one(zoneFact)))
	if statedZone(label) == "" && !strings.Contains(name, "/") && slices.ContainsFunc(f, summerTime.MatchString) {
		return ""
	}
	return name
}

var datePatterns = map[orders]*regexp.Regexp{
	ymd: regexp.MustCompile(`(?i)\b(yy+|jj+)[-/. ]m+[-/. ](d+|t+)\b`),
	dmy: regexp.MustCompile(`(?i)\b(d+|t+)[-/. ]m+[-/. ](yy+|jj+)\b`),
	mdy: regexp.MustCompile(`(?i)\bm+[-/. ]d+[-/. ]yy+\b`),
}

// orders returns the order that a pattern such as DD/MM/YYYY states, or all.
func (f facts) orders(label string) orders {
	for _, text := range []string{label, f.one(formatFact)} {
		var stated orders
		for order, pattern := range datePatterns {
			if pattern.MatchString(text) {
				stated |= order
			}
		}
		if stated != 0 {
			return stated
		}
	}
	return anyOrder
}
