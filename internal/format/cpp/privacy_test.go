package cpp

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/go-json-experiment/json"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestCoarsening(t *testing.T) {
	l := newLedger(t, "c")
	entry := l.rich()
	corners := [][2]float64{
		{-34, 151}, {-33.9, 151.2}, {-33.86, 151.21}, {-33.857, 151.215}, {-33.8569, 151.2153},
		{-33.85682, 151.21534}, {-33.856813, 151.215345}, {-33.8568123, 151.2153456},
	}
	for decimals, want := range corners {
		text := Must(entry.Location.Coarsen(decimals))(t).JSON()
		opening := Must(ParseOpening(text, entry.Event))(t)
		latitude, longitude := opening.Corner()
		Equal(t, "corner", [2]float64{latitude, longitude}, want)
		_, err := opening.Coarsen(decimals + 1)
		Fails(t, err, "can be coarsened")

		for path, value := range map[string]string{
			"Latitude": "-35", "Longitude": "151.21534561", "Decimals": "8", "Salt": quote(Digest{}), "Finer": quote(Digest{}),
		} {
			if _, err := ParseOpening(edit(t, text, path, value), entry.Event); err == nil {
				t.Errorf("at %d decimals, a changed %s opens the commitment", decimals, path)
			}
		}
	}
	for _, c := range [][3]float64{{91, 0, 1}, {0, -181, 1}, {math.NaN(), 0, 1}, {0, 0, -1}} {
		if _, err := NewOpening(c[0], c[1], int(c[2]), [32]byte{1}); err == nil {
			t.Errorf("accepted %v", c)
		}
	}
	_, err := NewOpening(0, 0, 0, [32]byte{})
	Fails(t, err, "secret")
}

func TestShareablePackHasNoLocation(t *testing.T) {
	l := newLedger(t, "c")
	p := l.pack(ScopeEvent, l.rich())
	shareable, forensic := Must(p.encode(Shareable))(t), Must(p.encode(Forensic))(t)
	Equal(t, "in the shareable pack", bytes.Contains(shareable, []byte("151.2")), false)
	Equal(t, "in the forensic pack", bytes.Contains(forensic, []byte("151.2")), true)
	expect(t, edit(t, forensic, "Location/Latitude", "12"), l.trust(), Invalid, "does not commit")

	p.Entries[0] = Entry{Event: l.rewrite(p.Entries[0].Event, "CaptureContext/SensorData/GPS", `{"Latitude":48.8583}`)}
	_, err := p.encode(Shareable)
	Fails(t, err, "/CaptureContext/SensorData/GPS/Latitude")
	Equal(t, "is ErrLocation", errors.Is(err, ErrLocation), true)
	Must(p.encode(Forensic))(t)
}

func TestFindLocation(t *testing.T) {
	for text, want := range map[string]string{
		`{"GPS":{"Accuracy":3,"Altitude":4,"Latitude":1}}`:            "/GPS/Latitude",
		`{"GPS":{"LatitudeHash":"sha256:ab"}}`:                        "/GPS/LatitudeHash",
		`{"GPS":{"Accuracy":3,"x":[{"Speed":1},2]}}`:                  "/GPS/x/1",
		`{"a":[{"start_lng":"2.29"}]}`:                                "/a/0/start_lng",
		`{"GPSLat":1}`:                                                "/GPSLat",
		`{"Position":[48.8,2.2]}`:                                     "/Position/0",
		`{"geoHash":"u09tun"}`:                                        "/geoHash",
		`{"Note":"at 48.8583, 2.2945"}`:                               "/Note",
		`{"Other":{"LocationCommitment":"Paris"}}`:                    "/Other/LocationCommitment",
		`{"CaptureContext":{"LocationCommitment":"sha256:ab"}}`:       "",
		`{"GPS":{"Accuracy":3,"Latitude":null},"GPSEnabled":false}`:   "",
		`{"Flatness":1,"Platform":"a","LensPosition":1,"Velocity":2}`: "",
	} {
		got, _ := findLocation([]byte(text))
		Equal(t, text, got, want)
	}
}

func TestC2PA(t *testing.T) {
	l := newLedger(t, "c")
	entry := l.rich()
	entry.Location = Must(entry.Location.Coarsen(2))(t)
	text := Must(json.Marshal(l.pack(ScopeEvent, entry).C2PA()))(t)
	Equal(t, "mapping", string(text), `[{"cpp:EventID":"`+string(l.links[0].EventID)+`","cpp:AssetHash":`+quote(photo(0).AssetHash)+
		`,"claim_generator":"Example One","dc:created":"2026-03-01T12:00:00.000Z","cpp:CreatedNote":"`+createdNote+`"`+
		`,"Exif:GPSLatitude":"33,51.600000S","Exif:GPSLongitude":"151,12.600000E","cpp:LocationDecimals":2,"Exif:GPSHPositioningError":1580`+
		`,"c2pa.time_stamp":`+quote(entry.Anchor.TSA.Token)+`}]`)

	Equal(t, "undisclosed", l.pack(ScopeEvent, Entry{Event: entry.Event}).C2PA()[0].Latitude, "")
	imported := l.rewrite(entry.Event, "CaptureContext/SensorData/GPS", `{"Latitude":48.5,"Longitude":-2.25}`)
	fields := l.pack(ScopeEvent, Entry{Event: imported}).C2PA()[0]
	Equal(t, "in the clear", fields.Latitude+" "+fields.Longitude, "48,30.000000N 2,15.000000W")
}
