package cpp

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// C2PAFields are one capture's values under the names of Table 23, for the
// program that writes its C2PA manifest. They are not a manifest themselves.
// Depth analysis, human attestation and completeness have no equivalent.
type C2PAFields struct {
	// These say which capture is meant.
	EventID   EventID `json:"cpp:EventID"`
	AssetHash Hash    `json:"cpp:AssetHash"`

	ClaimGenerator string `json:"claim_generator,omitempty"`

	// Created is the event's Timestamp, as Table 23 requires. That is when the file was
	// added to its chain, which may be long after it was made, and CreatedNote says so.
	Created     Time   `json:"dc:created"`
	CreatedNote string `json:"cpp:CreatedNote"`

	// These are written as XMP writes Exif, such as "48,51.498000N".
	Latitude  string `json:"Exif:GPSLatitude,omitempty"`
	Longitude string `json:"Exif:GPSLongitude,omitempty"`
	// A location that was kept to some Decimals is a cell, and the above are its south-west
	// corner. PositioningError is the most, in metres, that the place can be from there.
	Decimals         *int    `json:"cpp:LocationDecimals,omitzero"`
	PositioningError float64 `json:"Exif:GPSHPositioningError,omitzero"`

	// TimeStamp is the token over the Merkle root, not over a C2PA claim.
	TimeStamp Base64 `json:"c2pa.time_stamp,omitempty"`
}

const (
	createdNote = "dc:created is when the file was added to its chain, by the signer's own clock; the file may have been made earlier"

	// degreeDiagonal, in metres, is no less than that of any cell of one degree.
	degreeDiagonal = 158_000
)

// C2PA maps each capture that is not deleted, by section 10. The values encode as
// JSON. A location appears only if the pack discloses it.
func (p *Pack) C2PA() []C2PAFields {
	all := []C2PAFields{}
	for _, e := range p.Captures() {
		body := &e.Event.body
		fields := C2PAFields{EventID: body.EventID, AssetHash: body.Asset.AssetHash, Created: body.Timestamp, CreatedNote: createdNote}
		if d := body.DeviceInfo; d != nil {
			fields.ClaimGenerator = strings.TrimSpace(d.Manufacturer + " " + d.Model)
		}
		if latitude, longitude, ok := e.point(); ok {
			fields.Latitude, fields.Longitude = exifCoordinate(latitude, 'N', 'S'), exifCoordinate(longitude, 'E', 'W')
		}
		if e.Location != nil {
			fields.Decimals, fields.PositioningError = new(e.Location.decimals), degreeDiagonal/math.Pow10(e.Location.decimals)
		}
		if e.Anchor != nil && e.Anchor.TSA != nil {
			fields.TimeStamp = e.Anchor.TSA.Token
		}
		all = append(all, fields)
	}
	return all
}

// point returns the opened location, or else the one in SensorData.GPS.
func (e *Entry) point() (latitude, longitude float64, ok bool) {
	if e.Location != nil {
		latitude, longitude = e.Location.Corner()
		return latitude, longitude, true
	}
	gps := lookUp(e.Event.text, "CaptureContext", "SensorData", "GPS")
	if gps == nil {
		gps = lookUp(e.Event.text, "SensorData", "GPS")
	}
	latitude, latitudeErr := strconv.ParseFloat(string(lookUp(gps, "Latitude")), 64)
	longitude, longitudeErr := strconv.ParseFloat(string(lookUp(gps, "Longitude")), 64)
	return latitude, longitude, cmp.Or(latitudeErr, longitudeErr, checkPlace(latitude, longitude, 0)) == nil
}

func exifCoordinate(degrees float64, positive, negative rune) string {
	if degrees < 0 {
		positive = negative
	}
	const perMinute = 1_000_000
	n := int64(math.Round(math.Abs(degrees) * 60 * perMinute))
	return fmt.Sprintf("%d,%02d.%06d%c", n/perMinute/60, n/perMinute%60, n%perMinute, positive)
}
