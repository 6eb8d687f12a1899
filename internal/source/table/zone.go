package table

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	_ "time/tzdata" // for machines with no zone files
)

// A zone has a name, or ±HH:MM.
type zone struct {
	name     string
	location *time.Location
	fixed    bool
}

var offsetText = regexp.MustCompile(`^(?i:UTC|GMT)? ?([+-]\d[\d:]*)$`)

// loadZone returns nil for no name.
func loadZone(name string) (*zone, error) {
	if name == "" {
		return nil, nil
	}
	if strings.EqualFold(name, "UTC") || name == "Z" {
		return &zone{name: "UTC", location: time.UTC, fixed: true}, nil
	}
	if p := (stampParser{rest: firstGroup(offsetText, name)}); p.rest != "" && p.takeOffset() && p.rest == "" {
		location := time.FixedZone("", p.offset)
		return &zone{name: time.Unix(0, 0).In(location).Format("-07:00"), location: location, fixed: true}, nil
	}
	// A machine's own zone would make the same file read otherwise elsewhere.
	if location, err := time.LoadLocation(name); err == nil && name != "Local" && name[0] >= 'A' && name[0] <= 'Z' {
		return &zone{name: name, location: location}, nil
	}
	return nil, fmt.Errorf("%.40q is not a time zone; give a name such as Europe/London, or an offset such as +01:00", name)
}

func (z *zone) offsetAt(unix int64) int64 {
	_, offset := time.Unix(unix, 0).In(z.location).Zone()
	return int64(offset)
}

// instants returns each instant at which the zone's clocks show a time, earliest first.
func (z *zone) instants(wall int64) (found [2]int64, count int) {
	const day = 86400
	before, after := z.offsetAt(wall-day), z.offsetAt(wall+day)
	if before == after {
		return [2]int64{wall - before}, 1
	}
	for _, offset := range [2]int64{before, after} {
		if z.offsetAt(wall-offset) == offset {
			found[count] = wall - offset
			count++
		}
	}
	return found, count
}
