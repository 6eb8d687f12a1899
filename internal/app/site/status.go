package site

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Status is a site at a glance.
type Status struct {
	Site   string `json:"site"`
	Commit uint64 `json:"commit"`
	scrolls.Tally
	// Relayed counts the relayed readings. Their records are a part of Accepted.
	Relayed    relay.Tally   `json:"relayed"`
	Devices    int           `json:"devices"`
	ClosedDays int           `json:"closed_days"`
	LastClosed *scrolls.Date `json:"last_closed"`
	OpenDays   []OpenDay     `json:"open_days"`
	// Unanchored counts closed days with no outside evidence, and NotIndependent those
	// with only the embedded authority's.
	Unanchored     int `json:"unanchored_days"`
	NotIndependent int `json:"not_independent_days"`
	// Pending counts closed days whose OpenTimestamps proof waits for a block.
	Pending   int    `json:"pending_days"`
	Guardians uint64 `json:"guardian_anchors"`
	// ClockDoubt is set while a server would close no day by itself.
	ClockDoubt *scrolls.Leap `json:"clock_doubt"`
	// Media counts the events of photos and videos.
	Media scrolls.MediaTally `json:"media"`
	// Stuck are the devices that need the operator.
	Stuck []Device `json:"stuck"`
}

// An OpenDay has records, and is not closed.
type OpenDay struct {
	Date  scrolls.Date `json:"date"`
	Count uint64       `json:"count"`
	Ended bool         `json:"ended"`
}

// A Device is an enrolled device, with what to do if it needs the operator.
type Device struct {
	scrolls.Device
	Problem string `json:"problem,omitempty"`
	Remedy  string `json:"remedy,omitempty"` // a command
}

// ListDevices returns the enrolled devices, in order.
func (s *Site) ListDevices() ([]Device, error) {
	devices, err := s.Devices()
	list := make([]Device, len(devices))
	for i, d := range devices {
		resync := fmt.Sprintf(`daybook device resync %d --reason "WHY"`, d.Device)
		list[i].Device = d
		switch {
		case d.Condition == scrolls.InDoubt:
			list[i].Problem, list[i].Remedy = "its counters are in doubt, as after a restore; ingest any logs of it that you have first", resync
		case d.Condition == scrolls.Jumped:
			list[i].Problem, list[i].Remedy = "its counter has jumped ahead of the window", resync
		case d.Condition == scrolls.Restarted:
			list[i].Problem = "its counter seems to have started again; if so, it needs a new key"
			list[i].Remedy = fmt.Sprintf("daybook device rekey %d", d.Device)
		case d.Condition == scrolls.Unopened:
			list[i].Problem = "its latest frames fail to open, as when it has restarted under a new key"
			list[i].Remedy = "daybook device rekey --from NEW-KEYS.csv"
		case d.Condition == scrolls.Active && d.Held > 0:
			list[i].Problem, list[i].Remedy = "some of its frames are held, though others get through; if one has a stray counter far ahead, a resync moves the window there", resync
		}
	}
	return list, err
}

// OpenDays returns the days that have records and are not closed, in order.
func (s *Site) OpenDays() ([]OpenDay, error) {
	days, err := s.Days()
	today := vtl.TimeOf(s.now()).Date()
	var open []OpenDay
	for _, day := range days {
		if !day.Closed && day.Accepted > 0 {
			open = append(open, OpenDay{Date: day.Date, Count: day.Accepted, Ended: day.Date < today})
		}
	}
	return open, err
}

// Status describes the site.
func (s *Site) Status() (status Status, err error) {
	status = Status{Site: s.Site(), Commit: s.Latest().Number, Guardians: s.Whole(scrolls.Guardian).To}
	if status.Tally, err = s.Tally(); err != nil {
		return status, err
	}
	if status.ClockDoubt, err = s.ClockDoubt(vtl.TimeOf(s.now())); err != nil {
		return status, err
	}
	if status.Media, err = s.MediaTally(); err != nil {
		return status, err
	}
	if status.OpenDays, err = s.OpenDays(); err != nil {
		return status, err
	}
	closed, err := s.ClosedDays()
	if err != nil {
		return status, err
	}
	for _, day := range closed {
		status.ClosedDays, status.LastClosed = status.ClosedDays+1, &day.Date
		if day.Empty() {
			status.Unanchored++
		} else if !day.Independent() {
			status.NotIndependent++
		}
		if day.OTS != nil && day.OTS.Pending() {
			status.Pending++
		}
	}
	devices, err := s.ListDevices()
	for _, d := range devices {
		status.Devices++
		if d.Binding != nil {
			status.Relayed = relay.Sum(status.Relayed, d.Binding.Tally)
		}
		if d.Remedy != "" {
			status.Stuck = append(status.Stuck, d)
		}
	}
	return status, err
}
