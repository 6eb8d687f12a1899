package site

import (
	"github.com/daybook-ledger/daybook/internal/format/relay"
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
	// EmptyRun and AwaitsResync keep a server from closing days too.
	EmptyRun     *EmptyRun `json:"empty_run"`
	AwaitsResync bool      `json:"awaits_resync"`
	// Held counts the frames that a resync would admit.
	Held uint64 `json:"held"`
	// Media counts the events of photos and videos.
	Media scrolls.MediaTally `json:"media"`
	// Stuck are the devices that need the operator.
	Stuck []Device `json:"stuck"`
}

// Status describes the site.
func (s *Site) Status() (status Status, err error) {
	status = Status{Site: s.ledger.Site(), Commit: s.ledger.Latest().Number, Guardians: s.ledger.Whole(scrolls.Guardian).To}
	if status.Tally, err = s.ledger.Tally(); err != nil {
		return status, err
	}
	if status.ClockDoubt, err = s.ClockInDoubt(); err != nil {
		return status, err
	}
	if status.EmptyRun, err = s.EmptyRun(); err != nil {
		return status, err
	}
	if status.Media, err = s.ledger.MediaTally(); err != nil {
		return status, err
	}
	if status.OpenDays, err = s.OpenDays(); err != nil {
		return status, err
	}
	closed, err := s.ClosedDays()
	if err != nil {
		return status, err
	}
	var proofs proofCount
	for _, day := range closed {
		status.ClosedDays, status.LastClosed = status.ClosedDays+1, &day.Date
		proofs.add(day.Anchors)
	}
	status.Unanchored, status.NotIndependent, status.Pending = proofs.notAnchored, proofs.notIndependent, proofs.awaitingBlock
	devices, err := s.ListDevices()
	for _, d := range devices {
		status.Devices++
		if d.NeedsResync() {
			status.Held += d.Held
		}
		status.AwaitsResync = status.AwaitsResync || d.Restored
		if d.Binding != nil {
			status.Relayed = relay.Sum(status.Relayed, d.Binding.Tally)
		}
		if d.Remedy != "" {
			status.Stuck = append(status.Stuck, d)
		}
	}
	return status, err
}

// Tally counts all that the ledger has accepted and rejected.
func (s *Site) Tally() (scrolls.Tally, error) { return s.ledger.Tally() }
