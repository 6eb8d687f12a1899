package mediatype

import (
	"bytes"
	"html"
	"regexp"
	"slices"
	"strings"
)

// The parts of a coordinate, after plainSpelling.
const (
	number  = `\d{1,3}(?:[.,]\d+)?`
	degrees = ` ?(?:°|(?i:deg(?:rees?)?)\.?)`
	minutes = ` ?` + number + ` ?(?:'|(?i:min(?:utes?)?))`
	seconds = ` ?` + number + ` ?(?:"|''|(?i:sec(?:onds?)?))?`
	// withMinutes is an angle that needs no hemisphere to be known for one.
	withMinutes = `\d{1,3}(?:` + degrees + `|d)` + minutes + `(?:` + seconds + `)?`
	angle       = `(?:` + withMinutes + `|` + number + degrees + `(?: ?` + number + `){0,2}` +
		`|\d{1,3}(?:[ :,_-]\d{1,2}){1,2}(?:[.,]\d+)?'?|\d{1,5}[.,]\d{2,})`
	between    = `[ ,;/|_-]*`
	northSouth = `(?:[NS]|(?i:north|south))`
	eastWest   = `(?:[EWO]|(?i:east|west))` // O is for Ost, Ouest and Oeste
	labelled   = `[^a-z0-9]{0,8}(?:[nsew] ?)?\d{1,3}(?:[.,]\d|` + degrees + `)`
)

var (
	coordinates = regexp.MustCompile(strings.Join([]string{
		`[+-]\d{2}(\d\d){0,2}\.\d+[+-]\d{3}(\d\d){0,2}\.\d+`, // ISO 6709
		`(?i:\bgeo:)-?\d`, // RFC 5870
		`(\b|_)\d{1,2}\.\d{3,}°? ?[NS]?([,;] ?|_)[+-]?\d{1,3}\.\d{3,}`,                                // a pair in degrees
		`\d\.\d{2,}°[ ,;/]+[+-]?\d{1,3}\.\d{2,}°([^CF]|$)`,                                            // with the sign for degrees
		`\d°[\d .,'"]*[NS][ ,;]+\d{1,3}(\.\d+)?°`,                                                     // and one hemisphere
		angle + ` ?` + northSouth + between + angle + ` ?` + eastWest + `([^a-z]|$)`,                  // with hemispheres after
		northSouth + ` ?` + angle + between + eastWest + ` ?` + angle,                                 // or before
		withMinutes + between + `\+?` + withMinutes,                                                   // or with none
		`(?i:lat(itude)?[ =:_+-]*\d{1,2}\.\d+[ ,;&_-]*(lng|lon(g|gitude)?)[ =:_+-]*\d)`,               // with labels
		`\$G[A-Z](GGA|RMC|GLL),`,                                                                      // NMEA 0183
		`\b\d{1,2} ?[C-X] \d{6}( ?m?E)?,? \d{7}`,                                                      // UTM
		`\b\d{1,2}[C-X] [A-Z]{2} \d{4,5} \d{4,5}\b`,                                                   // MGRS
		`(^|[ "'=:(>])[2-9C][2-9CFGHJMPQRV][2-9CFGHJMPQRVWX]{6}\+[2-9CFGHJMPQRVWX]{2,3}($|[ "',.)<])`, // a plus code
	}, "|"))

	// The two labels may come in either order, and far apart.
	latitudeLabel  = regexp.MustCompile(`(?i)(\b|_|gps)lat(itude)?` + labelled)
	longitudeLabel = regexp.MustCompile(`(?i)(\b|_|gps)(lng|lon(g|gitude)?)` + labelled)

	// decimals matches a list of precise numbers. Of these, only a pair is taken for a place.
	decimals = regexp.MustCompile(`\d+[.,]\d{4,}(?:(?:[,;/|] ?| [/|] | )[+-]?\d+[.,]\d{4,})+`)
	pair     = regexp.MustCompile(`^(\d{1,3})[.,]\d+\D+(\d{1,3})[.,]\d+$`)

	// A degree sign in Latin-1 or UTF-16 is not UTF-8, and so becomes U+FFFD.
	plainSigns = strings.NewReplacer(
		"º", "°", "˚", "°", "\uFFFD", "°", "′", "'", "’", "'", "´", "'", "″", `"`, "”", `"`, `\"`, `"`, "−", "-",
		"%2C", ",", "%2c", ",", "%20", " ",
	)
)

// plainSpelling undoes escapes, and gives each sign and each run of spaces one form.
func plainSpelling(text []byte) string {
	plain := plainSigns.Replace(html.UnescapeString(strings.ToValidUTF8(string(text), "\uFFFD")))
	return strings.Join(strings.Fields(plain), " ")
}

// HasCoordinates reports whether text has a latitude and a longitude in a common
// notation: decimals, or degrees and minutes, with or without labels and hemispheres;
// ISO 6709, a geo URI, NMEA, UTM, MGRS or a plus code. The text may be a file's name,
// where an underscore stands for a space or a comma.
func HasCoordinates(text []byte) bool {
	if isHashOrSignature(text) { // most of an event's text, and slow to search
		return false
	}
	plain := plainSpelling(text)
	return coordinates.MatchString(plain) || latitudeLabel.MatchString(plain) && longitudeLabel.MatchString(plain) || hasBarePair(plain)
}

func isHashOrSignature(text []byte) bool {
	const least = 64
	text = bytes.TrimRight(bytes.TrimPrefix(text, []byte("sha256:")), "=")
	return len(text) >= least && !slices.ContainsFunc(text, func(b byte) bool { return !isBase64(b) })
}

func hasBarePair(text string) bool {
	for _, list := range decimals.FindAllString(text, -1) {
		// Two fractions are far more often a point in the picture than one in the Gulf of Guinea.
		if whole := pair.FindStringSubmatch(list); whole != nil && (whole[1] != "0" || whole[2] != "0") {
			return true
		}
	}
	return false
}
