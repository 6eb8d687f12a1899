package server

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func describeMetric(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("daybook_"+name, help, labels, nil)
}

var (
	writableMetric = describeMetric("ledger_writable", "1 while the ledger can be written to.")
	commitsMetric  = describeMetric("commits_total", "The number of the latest commit.")
	framesMetric   = describeMetric("frames_total", "Frames and relayed readings that the ledger has recorded, however they came.", "fate", "reason")
	relayedMetric  = describeMetric("relayed_total", "Relayed readings, however they came.", "fate")
	devicesMetric  = describeMetric("devices", "Enrolled devices, revoked ones too.")
	stuckMetric    = describeMetric("devices_stuck", "Devices that need the operator.")
	heldMetric     = describeMetric("frames_held", "Frames that a resync would admit.")
)

// reasons are shown from the start, since a series that first appears at 1 has no rate.
var reasons = []scrolls.Reason{
	scrolls.ParseError, scrolls.HeaderRangeError, scrolls.UnknownDevice, scrolls.AEADAuthFailure, scrolls.ContinuityBreak,
	scrolls.ResyncRequired, scrolls.ReplayWindowExceeded, scrolls.ReplayDuplicate, scrolls.DayIsClosed, scrolls.DeviceLimit,
}

// milestones are what each day reaches in time, and never loses.
var milestones = [...]struct {
	metric  *prometheus.Desc
	reached func(standing.Level) bool // of a closed day; nil if closing is enough
}{
	{
		describeMetric("oldest_unclosed_day_age_seconds", "Time since the end of the oldest day that is not closed, or 0."),
		nil,
	}, {
		describeMetric("oldest_unanchored_day_age_seconds", "Time since the end of the oldest day with no timestamp or cosignature, or 0."),
		func(level standing.Level) bool { return level != standing.NotAnchored },
	}, {
		describeMetric("oldest_not_independent_day_age_seconds", "Time since the end of the oldest day with no evidence from outside the site, or 0."),
		standing.ReachesOutside,
	},
}

// A ledgerCollector reads its metrics from the ledger, and so counts frames that came
// by any road. Each scrape goes on from the days at which the last one stopped, so
// its cost does not grow with the ledger's age.
type ledgerCollector struct {
	site *site.Site

	mu      sync.Mutex
	oldest  [len(milestones)]scrolls.Date // the first day short of each
	started bool                          // a day is closed, so none can come before it
}

func (*ledgerCollector) Describe(out chan<- *prometheus.Desc) {
	for _, metric := range []*prometheus.Desc{writableMetric, commitsMetric, framesMetric, relayedMetric, devicesMetric, stuckMetric, heldMetric} {
		out <- metric
	}
	for _, m := range milestones {
		out <- m.metric
	}
}

func gauge(metric *prometheus.Desc, value float64) prometheus.Metric {
	return prometheus.MustNewConstMetric(metric, prometheus.GaugeValue, value)
}

func counter(metric *prometheus.Desc, value uint64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(metric, prometheus.CounterValue, float64(value), labels...)
}

func (l *ledgerCollector) Collect(out chan<- prometheus.Metric) {
	if l.site.Err() != nil {
		out <- gauge(writableMetric, 0)
		return
	}
	out <- gauge(writableMetric, 1)
	out <- counter(commitsMetric, l.site.Latest().Number)
	if err := errors.Join(l.collectFrames(out), l.collectDevices(out), l.collectAges(out)); err != nil {
		out <- prometheus.NewInvalidMetric(writableMetric, err)
	}
}

func (l *ledgerCollector) collectFrames(out chan<- prometheus.Metric) error {
	tally, err := l.site.Tally()
	if err != nil {
		return err
	}
	out <- counter(framesMetric, tally.Accepted, string(projections.FateAccepted), "")
	counts := make(map[scrolls.Reason]uint64)
	for _, reason := range reasons {
		counts[reason] = 0
	}
	maps.Copy(counts, tally.Reasons)
	for reason, n := range counts {
		out <- counter(framesMetric, n, string(projections.FateRejected), string(reason))
	}
	return nil
}

func (l *ledgerCollector) collectDevices(out chan<- prometheus.Metric) error {
	devices, err := l.site.ListDevices()
	if err != nil {
		return err
	}
	var stuck, held uint64
	var relayed relay.Tally
	for _, d := range devices {
		held += d.Held
		if d.Remedy != "" {
			stuck++
		}
		if d.Binding != nil {
			relayed = relay.Sum(relayed, d.Binding.Tally)
		}
	}
	out <- counter(relayedMetric, relayed.Accepted, string(relay.Accepted))
	out <- counter(relayedMetric, relayed.Duplicates, string(relay.Duplicate))
	out <- counter(relayedMetric, relayed.Conflicts, string(relay.Conflict))
	out <- gauge(devicesMetric, float64(len(devices)))
	out <- gauge(stuckMetric, float64(stuck))
	out <- gauge(heldMetric, float64(held))
	return nil
}

func (l *ledgerCollector) collectAges(out chan<- prometheus.Metric) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := vtl.TimeOf(l.site.Now())
	if err := l.start(now.Date()); err != nil {
		return err
	}
	for i, m := range milestones {
		if err := l.advance(&l.oldest[i], m.reached); err != nil {
			return err
		}
		out <- gauge(m.metric, float64(max(0, now-(l.oldest[i]+1).Start())))
	}
	return nil
}

// advance moves a date past the closed days that have reached a milestone.
func (l *ledgerCollector) advance(date *scrolls.Date, reached func(standing.Level) bool) error {
	for ; ; *date++ {
		if day, err := l.site.Day(*date); err != nil || !day.Closed {
			return err
		}
		if reached == nil {
			continue
		}
		if day, err := l.site.ClosedDay(*date); err != nil || !reached(day.Standing()) {
			return err
		}
	}
}

// start finds the ledger's first day. Until that is closed, a capture may bring an
// earlier one.
func (l *ledgerCollector) start(today scrolls.Date) error {
	if l.started {
		return nil
	}
	days, err := l.site.Days()
	first := scrolls.Day{Date: today}
	if i := slices.IndexFunc(days, func(d scrolls.Day) bool { return d.Closed || d.Accepted > 0 }); i >= 0 {
		first = days[i]
	}
	for i := range l.oldest {
		l.oldest[i] = first.Date
	}
	l.started = first.Closed
	return err
}
