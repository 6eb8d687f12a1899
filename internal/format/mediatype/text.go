package mediatype

import (
	"bytes"
	"regexp"
)

var (
	// placeProperty matches an XMP property, or a labelled value, that is not empty.
	placeProperty = regexp.MustCompile(`(?i)` + placeName + `"?\s*[=:]\s*["']?[^\s"']` + // an attribute or a label
		`|<[\w.:-]*` + placeName + `(\s[^<>]*[^/<>])?>\s*([^<\s]|<[^/])`) // an element
)

// placeName matches the end of a name. Namespace prefixes are the writer's choice,
// so any will do.
const placeName = `(latitude|longt?itude|GPS(Coordinates|Position|AreaInformation)` +
	`|\b(city|sublocation|location(Created|Shown|Name)?)|:((Province)?State|Country(Name|Code)?))`

// text searches XMP or free text.
func (s *scanner) text(data []byte) {
	if s.location == Present {
		return
	}
	// Without its zeros, UTF-16 reads as ASCII.
	data = bytes.ReplaceAll(data, []byte{0}, nil)
	switch {
	case placeProperty.Match(data):
		s.found("its XMP or text metadata has a property for a place")
	case HasCoordinates(data):
		s.found("its metadata has coordinates in text")
	case embedsFile(data):
		s.doubt("its metadata embeds encoded data, which is not searched")
	}
}

// embedsFile reports whether text has the base64 of a JPEG, or a long run of any.
func embedsFile(text []byte) bool {
	const long = 512
	run := 0
	for _, b := range text {
		run++
		if !isBase64(b) {
			run = 0
		} else if run == long {
			return true
		}
	}
	return bytes.Contains(text, []byte("/9j/"))
}

func isBase64(b byte) bool {
	return 'A' <= b && b <= 'Z' || 'a' <= b && b <= 'z' || '0' <= b && b <= '9' || b == '+' || b == '/'
}
