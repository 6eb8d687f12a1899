package console

import (
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A concern is something that needs the operator, or that a reader should know.
type concern struct {
	Tone, Title, Detail string
	Command             string
	Link, LinkText      string
}

// closingConcerns are what keeps the server from closing days.
func (c *console) closingConcerns() (list []concern, _ error) {
	leap, leapErr := c.site.ClockInDoubt()
	if leap != nil {
		list = append(list, concern{
			Tone: "bad", Title: "The clock is in doubt", Command: "daybook close",
			Detail: fmt.Sprintf("It moved from %s to %s, and nothing has confirmed that. No day closes unattended until a trusted timestamp confirms the time. If the clock is right, close by hand.", leap.From, leap.To),
		})
	}
	restored, restoredErr := c.site.AwaitsResync()
	if restored {
		list = append(list, concern{
			Tone: "bad", Title: "The ledger was restored", Command: `daybook device resync --all --reason "restored"`,
			Detail: "No day closes unattended until its devices are resynced. Ingest the captures since the backup first.",
		})
	}
	run, runErr := c.site.EmptyRun()
	if run != nil {
		list = append(list, concern{
			Tone: "bad", Title: textfile.Count(run.Days(), "day") + " in a row with no record", Command: "daybook close " + run.Through.String(),
			Detail: fmt.Sprintf("No day from %s on closes unattended. Import any readings that those days have, check the clock, and then close them by hand.", run.From),
		})
	}
	return list, errors.Join(leapErr, restoredErr, runErr)
}

// concerns returns the gravest first. Devices are left out for a token that may not
// see them.
func (c *console) concerns(v *visit, closed []projections.DaySummary) (list []concern, err error) {
	if list, err = c.closingConcerns(); err != nil {
		return nil, err
	}
	if v.has(access.Activity) {
		devices, err := c.site.ListDevices()
		if err != nil {
			return nil, err
		}
		if n := len(slices.DeleteFunc(devices, func(d site.Device) bool { return d.Remedy == "" })); n > 0 {
			list = append(list, concern{
				Tone: "bad", Title: textfile.Count(n, "device") + " stuck or with frames held", Link: "/devices", LinkText: "See what frees each",
				Detail: "Frames are being kept out of the record until the operator acts.",
			})
		}
	}
	open, err := c.site.OpenDays()
	if err != nil {
		return nil, err
	}
	var ended []scrolls.Date
	for _, day := range open {
		if day.Ended {
			ended = append(ended, day.Date)
		}
	}
	dates := make(map[badge][]scrolls.Date)
	for _, day := range closed {
		s := badgeOf(day.Anchors)
		dates[s] = append(dates[s], day.Date)
	}
	add := func(dates []scrolls.Date, about concern) {
		if len(dates) > 0 {
			about.Title = textfile.Count(len(dates), "day") + " " + about.Title
			about.Link, about.LinkText = dayPath(dates[0]), "Oldest: "+dates[0].String()
			list = append(list, about)
		}
	}
	add(dates[unanchored], concern{Tone: "bad", Title: "not anchored", Detail: "Closed, but with no timestamp of any kind.", Command: "daybook anchor"})
	add(ended, concern{Tone: "wary", Title: "ended but not closed", Detail: "Nothing fixes a day's records until it is closed.", Command: "daybook close"})
	add(dates[ownOnly], concern{
		Tone: "wary", Title: "not independently timestamped",
		Detail: "Only the site's embedded authority has stamped them. Name an outside authority, a calendar or witnesses in " + site.SettingsFile + ".",
	})
	add(dates[pending], concern{Tone: "info", Title: "waiting for outside evidence", Detail: "A Bitcoin block takes hours, and a quorum needs its witnesses to answer."})
	return list, nil
}
