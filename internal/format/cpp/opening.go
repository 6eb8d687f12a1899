package cpp

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
)

// MaxDecimals is the finest precision of a location: 7 decimals of a degree are
// about a centimetre, 4 are 11 metres, 2 are a kilometre and 0 are 111 km.
const MaxDecimals = 7

// An Opening shows the place behind an event's LocationCommitment, as a cell of
// the decimal grid. It is a secret: it goes into forensic packs only, and with it
// deleted the commitment tells nothing.
//
// The commitment is a ladder with one rung for each precision, so an opening can
// be made coarser, though never finer, while the signed event stays as it is.
type Opening struct {
	decimals            int
	latitude, longitude int64 // the cell's south-west corner, in units of its side
	salt                Hash  // this rung's; its hash is the salt of the next coarser
	finer               Hash  // the rung below
}

// NewOpening commits to the cell that holds a point, given in degrees north and
// east. The secret must be random and used once.
func NewOpening(latitude, longitude float64, decimals int, secret [32]byte) (*Opening, error) {
	if err := checkPlace(latitude, longitude, decimals); err != nil {
		return nil, err
	}
	if secret == [32]byte{} {
		return nil, errors.New("the location's secret is not set")
	}
	// Rounding first keeps 48.8583, which binary puts a little lower, in its cell.
	cell := func(degrees float64) int64 {
		return floorDiv(int64(math.Round(degrees*math.Pow10(MaxDecimals))), int64(math.Pow10(MaxDecimals-decimals)))
	}
	// The end of the ladder looks like any rung, and so hides how fine it was.
	return &Opening{decimals, cell(latitude), cell(longitude), tagged("salt", secret[:]), tagged("end", secret[:])}, nil
}

func checkPlace(latitude, longitude float64, decimals int) error {
	if decimals < 0 || decimals > MaxDecimals {
		return fmt.Errorf("a location has 0 to %d decimals, not %d", MaxDecimals, decimals)
	}
	return need(math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180, "a latitude is from -90 to 90, and a longitude from -180 to 180")
}

// Decimals returns the precision.
func (o *Opening) Decimals() int { return o.decimals }

// Corner returns the cell's south-west corner. The place is less than one unit
// of the last decimal to its north and east.
func (o *Opening) Corner() (latitude, longitude float64) {
	scale := math.Pow10(o.decimals)
	return float64(o.latitude) / scale, float64(o.longitude) / scale
}

// Coarsen returns an opening of the same commitment that tells no more than so
// many decimals. Destroy the finer one to make that final.
func (o *Opening) Coarsen(decimals int) (*Opening, error) {
	if decimals < 0 || decimals > o.decimals {
		return nil, fmt.Errorf("the location can be coarsened to between 0 and %d decimals, not to %d", o.decimals, decimals)
	}
	return new(o.climb(decimals)), nil
}

// Commitment returns the top rung, which is what the event holds.
func (o *Opening) Commitment() Hash { return o.climb(0).rung() }

func (o Opening) climb(decimals int) Opening {
	for o.decimals > decimals {
		o = Opening{o.decimals - 1, floorDiv(o.latitude, 10), floorDiv(o.longitude, 10), tagged("salt", o.salt[:]), o.rung()}
	}
	return o
}

func (o Opening) rung() Hash {
	data := slices.Concat(o.salt[:], []byte{byte(o.decimals)})
	data = binary.BigEndian.AppendUint64(data, uint64(o.latitude))
	data = binary.BigEndian.AppendUint64(data, uint64(o.longitude))
	return tagged("rung", append(data, o.finer[:]...))
}

func tagged(purpose string, data []byte) Hash {
	return sha256.Sum256(append([]byte("daybook-location-v1 "+purpose+"\x00"), data...))
}

func floorDiv(n, by int64) int64 {
	if n%by < 0 {
		return n/by - 1
	}
	return n / by
}

type openingJSON struct {
	Decimals            int
	Latitude, Longitude float64
	Salt, Finer         Digest
}

// JSON returns the opening as a pack holds it, and as [ParseOpening] reads it.
func (o *Opening) JSON() []byte {
	latitude, longitude := o.Corner()
	text, _ := json.Marshal(openingJSON{o.decimals, latitude, longitude, Digest(o.salt), Digest(o.finer)}) // all are finite
	return text
}

// ParseOpening reads an opening, and checks that it opens the event's commitment.
func ParseOpening(data []byte, event *Event) (*Opening, error) {
	o, _, err := parseOpening(data, event)
	return o, err
}

func parseOpening(data []byte, event *Event) (*Opening, jsontext.Pointer, error) {
	w, unknown, err := strictjson.DecodeNoting[openingJSON](data)
	if err == nil {
		err = checkPlace(w.Latitude, w.Longitude, w.Decimals)
	}
	if err != nil {
		return nil, "", err
	}
	scale := math.Pow10(w.Decimals)
	o := &Opening{w.Decimals, int64(math.Round(w.Latitude * scale)), int64(math.Round(w.Longitude * scale)), Hash(w.Salt), Hash(w.Finer)}
	if latitude, longitude := o.Corner(); latitude != w.Latitude || longitude != w.Longitude {
		return nil, "", errors.New("the location has more decimals than it states")
	}
	if err := o.check(event); err != nil {
		return nil, "", err
	}
	return o, unknown, nil
}

func (o *Opening) check(event *Event) error {
	if event == nil || event.body.CaptureContext == nil || event.body.CaptureContext.LocationCommitment != o.Commitment() {
		return errors.New("the event does not commit to this location")
	}
	return nil
}
