package demo

import (
	"fmt"
	"math"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/scrolls"
)

// The simulated site.
const (
	siteID = "cold-store"
	days   = 3
	usual  = 4.0  // °C
	peak   = 11.5 // °C, while the door stood open

	interval = 30 * 60 // seconds between readings
	perDay   = 24 * 60 * 60 / interval
)

// What goes wrong, by the number of the round of readings.
const (
	replayAt  = 20
	doorAt    = perDay + 28
	forgeryAt = doorAt + 1
	outageAt  = perDay + 6 // the last sensor is out of reach for six rounds
)

var sensorIDs = []scrolls.DeviceID{101, 102, 103}

// simulate returns the capture that the site's gateway would log.
func simulate(devices []frames.Credential, first vtl.Date) ([]byte, error) {
	sensors, err := frames.NewEmitter(devices)
	if err != nil {
		return nil, err
	}
	// The forger knows a sensor's number and salt, which travel in the clear.
	forger, err := frames.NewEmitter([]frames.Credential{{Device: devices[0].Device, Salt: devices[0].Salt}})
	if err != nil {
		return nil, err
	}
	var capture []byte
	for round := range days * perDay {
		at := first.Start() + vtl.Time(round*interval)
		for i, d := range devices {
			reading := frames.Reading{Device: &d.Device, Counter: new(uint32(round + 1)), Payload: payload(round, i)}
			senders := []*frames.Emitter{sensors}
			switch {
			case i == len(devices)-1 && outageAt <= round && round < outageAt+6:
				senders = nil
			case i == 0 && round == forgeryAt:
				senders = []*frames.Emitter{forger, sensors}
			}
			for _, sender := range senders {
				frame, err := sender.Seal(reading)
				if err != nil {
					return nil, err
				}
				capture = fmt.Appendf(capture, "%s %s\n", at+vtl.Time(20*i), frame)
				if i == 1 && round == replayAt {
					capture = fmt.Appendf(capture, "%s %s\n", at+30, frame)
				}
			}
		}
	}
	return capture, nil
}

func payload(round, sensor int) []byte {
	temperature := usual + 0.6*math.Sin(float64(round)/4+float64(sensor))
	if away := math.Abs(float64(round - doorAt)); sensor == 0 && away < 3 {
		temperature = peak - 2.5*away
	}
	return fmt.Appendf(nil, `{"temp_c":%.1f,"battery_mv":%d}`, temperature, 3600-round/8)
}
