package table

import (
	"regexp"
	"strings"
)

// months has the names in English, German, French, Spanish, Italian, Portuguese and Dutch.
var months = func() map[string]int {
	numbers := make(map[string]int)
	for i, names := range []string{
		"jan january januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
		"feb february februar févr fév février febrero febbraio fev fevereiro februari",
		"mar march mär mrz märz mars marzo março mrt maart",
		"apr april avr avril abr abril aprile",
		"may mai mayo mag maggio maio mei",
		"jun june juni juin junio giu giugno junho",
		"jul july juli juil juillet julio lug luglio julho",
		"aug august août ago agosto augustus",
		"sep sept september septembre septiembre set settembre setembro",
		"oct october okt oktober octobre octubre ott ottobre out outubro",
		"nov november novembre noviembre novembro",
		"dec december dez dezember déc décembre dic diciembre dicembre dezembro",
	} {
		for name := range strings.FieldsSeq(names) {
			numbers[name] = i + 1
		}
	}
	return numbers
}()

// halvesOfDay is true for the afternoon.
var halvesOfDay = map[string]bool{
	"am": false, "pm": true, "dop": false, "odp": true,
	"上午": false, "下午": true, "午前": false, "午後": true, "오전": false, "오후": true,
}

// fillers are words in a date that add nothing to it.
var fillers = func() map[string]bool {
	words := make(map[string]bool)
	for word := range strings.FieldsSeq(`at of de uhr st nd rd th t 年 月 日 mon tue tues wed thu thur thurs fri sat sun
		monday tuesday wednesday thursday friday saturday sunday`) {
		words[word] = true
	}
	return words
}()

const serialWords = `serial[ _-]?(?:number|num|no|nr|#)?\.?|s/n|\bsn|seriennummer|serien-?nr\.?|numéro de série|número de serie`

// What a column's name says that it holds.
var (
	timeName = regexp.MustCompile(`(?i)time|date|epoch|unix|stamp|zeit|datum|fecha|heure|tijd|czas|čas|时间|日期|日時|時刻|` +
		`(^|[^a-z])(ts|utc|gmt|hora|ora|data|tid|when|at|changed|updated|created|received)($|[^a-z])|^t$`)
	timeOfDayName = regexp.MustCompile(`(?i)^(time|hour|hh|uhr|zeit|heure|hora|ora|tijd)`)
	durationName  = regexp.MustCompile(`(?i)elapsed|duration|interval|uptime|run ?time|offset|diff|dauer`)
	eventName     = regexp.MustCompile(`(?i)max|min|high|low|peak|last|alarm|calib`)
	indexName     = regexp.MustCompile(`(?i)^(#|№|n[or°º]\.?|idx|index|(row|record|rec|line|seq|sequence)[ _.]*(no\.?|nr\.?|num|number|#|id)?|` +
		`(sample|reading|point|scan)[ _.]*(no\.?|nr\.?|num|number|#)|序号|unnamed: 0)$`)
	serialName = regexp.MustCompile(`(?i)^((logger|device|lgr)[ _])?(` + serialWords + `) ?:?$`)
	idName     = regexp.MustCompile(`(?i)^((entity|dev|device|logger|sensor|station)[ _-]?(id|eui)|mac([ _]address)?)$`)
	sourceName = regexp.MustCompile(`(?i)^(entity|device|logger|sensor|station)([ _-]?name)?$`)
)

const unitWords = `[°º˚*] ?[CFK]?|℃|℉|[CFK]|deg(?:rees?)?\.?[ _]?(?:[CFK]|celsius|fahrenheit)?|celsius|fahrenheit|kelvin|` +
	`% ?(?:r\.?[hf]\.?|hr|sat)?|rh ?%|rh\(%\)|pp[mbt]|[hkm]?pa|[md]?bar|psi|mm ?hg|in ?hg|atm|lu?x|lxh|[mµuk]?(?:v|a|w|wh|g|l|m|s|hz|ohms?)|` +
	`volts?|amps?|cm|km|ft|feet|meters?|metres?|inches|sec|min|mph|dbm?|ntu|ph|psu|m[23²³]|` +
	`(?:[mµμuk]?(?:g|w|s|l|m|j|mol)|bq|ft|lum|m[3³])/(?:[ckm]?[mlgsh]|ft|min)\^?[23²³]?(?:/?[hs])?`

var (
	bareUnit = regexp.MustCompile(`(?i)^(?:` + unitWords + `)$`)
	// unitInName finds "T (°C)", "T [°C]", "T, °C", "T/°C" and "T °C".
	unitInName = regexp.MustCompile(`(?i)[(\[] ?(` + unitWords + `) ?[)\]]|(?:, ?|/)(` + unitWords + `)$|([°º][CF]|℃|℉|% ?(?:rh)?)$|[ _](celsius|fahrenheit)$`)
	// unitBeforeSerial is any unit at all, in "Temp, °C (LGR S/N: 1)".
	unitBeforeSerial = regexp.MustCompile(`, ([^,()]+) \([^()]*S/N`)
)

// asUnit returns a cell without its brackets, and whether it is a known unit.
func asUnit(cell string) (unit string, known bool) {
	if n := len(cell); n >= 2 && (cell[0] == '(' && cell[n-1] == ')' || cell[0] == '[' && cell[n-1] == ']') {
		cell = Trim(cell[1 : n-1])
	}
	return cell, bareUnit.MatchString(cell)
}

// firstGroup returns the first group of a pattern that matches any text.
func firstGroup(pattern *regexp.Regexp, text string) string {
	for i, group := range pattern.FindStringSubmatch(text) {
		if i > 0 && group != "" {
			return group
		}
	}
	return ""
}
