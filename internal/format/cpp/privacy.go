package cpp

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
)

// ClearLocation reports whether the event gives a place away, and at which JSON
// pointer. Any signer's event is searched, by the names of its members and the
// look of its text. A coordinate's unsalted hash counts, since trying every
// coordinate takes seconds. A place named in prose is not found.
func (e *Event) ClearLocation() (pointer string, found bool) { return findLocation(e.text) }

var (
	separators = strings.NewReplacer("_", "", "-", "", " ", "")

	// A name tells of a place if it contains one of placeParts, has one of
	// placeWords for a word, or is one of placeNames.
	placeParts = []string{
		"latitude", "longitude", "latlon", "latlng", "gps", "gnss", "geohash", "geolocation", "geotag",
		"pluscode", "what3words", "postcode", "postalcode", "zipcode", "placename", "bssid",
	}
	placeWords = []string{
		"lat", "lon", "lng", "geo", "location", "locations", "coord", "coords", "coordinate", "coordinates",
		"street", "city", "locality", "mgrs", "utm", "easting", "northing",
	}
	placeNames = []string{"long", "loc", "position", "address", "place"}

	// These say how a place was measured, and not where it is, unless they come
	// with one of axisWords.
	measureWords = []string{"accuracy", "altitude", "speed", "heading", "course", "bearing", "satellites", "provider", "timestamp"}
	axisWords    = []string{"lat", "latitude", "lon", "lng", "longitude"}
)

// findLocation searches well-formed JSON for coordinates in text, and for a number
// or a string anywhere below a name that tells of a place.
func findLocation(text []byte) (pointer string, found bool) {
	var (
		inPlace [strictjson.MaxDepth + 1]bool // by depth
		measure bool                          // the latest name is in measureWords
	)
	dec := jsontext.NewDecoder(bytes.NewBuffer(text))
	for token, err := dec.ReadToken(); err == nil; token, err = dec.ReadToken() {
		depth := dec.StackDepth()
		switch kind := token.Kind(); {
		case kind == '{' || kind == '[':
			inPlace[depth], measure = inPlace[depth-1], false
		case kind == '"' && isName(dec):
			name := token.String()
			words := splitWords(name)
			inPlace[depth] = inPlace[depth-1] || namesPlace(name, words)
			measure = hasAny(words, measureWords) && !hasAny(words, axisWords)
			if name == "LocationCommitment" && depth == 2 && dec.StackPointer() == "/CaptureContext/LocationCommitment" {
				inPlace[depth] = false
			}
		case kind == '0' || kind == '"' && token.String() != "":
			if inPlace[depth] && !measure || kind == '"' && mediatype.HasCoordinates([]byte(token.String())) {
				return string(dec.StackPointer()), true
			}
		default:
			measure = false
		}
	}
	return "", false
}

// isName reports whether the string just read is a member's name.
func isName(dec *jsontext.Decoder) bool {
	kind, count := dec.StackIndex(dec.StackDepth())
	return kind == '{' && count%2 == 1
}

func namesPlace(name string, words []string) bool {
	plain := separators.Replace(strings.ToLower(name))
	return slices.Contains(placeNames, plain) || hasAny(words, placeWords) ||
		slices.ContainsFunc(placeParts, func(part string) bool { return strings.Contains(plain, part) })
}

func hasAny(words, among []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(among, word) })
}

// splitWords returns the lowercase words of GPSLatitude, gps_lat or geoHash.
func splitWords(name string) (words []string) {
	start := 0
	for i := range len(name) + 1 {
		is := func(at int, first, last byte) bool {
			return 0 <= at && at < len(name) && first <= name[at] && name[at] <= last
		}
		upper := is(i, 'A', 'Z')
		if letter := upper || is(i, 'a', 'z'); !letter || upper && (is(i-1, 'a', 'z') || is(i+1, 'a', 'z')) {
			if start < i {
				words = append(words, strings.ToLower(name[start:i]))
			}
			start = i
			if !letter {
				start++
			}
		}
	}
	return words
}

// checkBiometrics refuses a HumanAttestation with room for a sample or a
// template (section 11.2). Apps add short notes to the outcome, such as a time.
func (e *Event) checkBiometrics() error {
	const room = 320
	attestation := lookUp(e.text, "CaptureContext", "HumanAttestation")
	members, _ := strictjson.Members(attestation, maxMembers) // there are none if it is absent
	nested := slices.ContainsFunc(members, func(m strictjson.Member) bool { return m.Value.Kind() == '{' || m.Value.Kind() == '[' })
	return need(!nested && len(attestation) <= room, "HumanAttestation may hold biometric data; only the outcome of the check may be kept")
}
