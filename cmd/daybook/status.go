package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name: "status", Summary: "show the ledger's totals, and what needs doing",
		Examples: []string{"daybook status --dir /var/lib/daybook"},
		Run:      withSite(runStatus),
	}
}

func runStatus(c *cli.Context, s *site.Site) error {
	status, err := s.Status()
	if err != nil {
		return err
	}
	closed := "none"
	if status.LastClosed != nil {
		closed = fmt.Sprintf("%s, through %s", textfile.Number(status.ClosedDays), status.LastClosed)
	}
	rows := [][]string{{"Site", status.Site}, {"Devices", textfile.Number(status.Devices)}, {"Accepted", textfile.Number(status.Accepted)}}
	if r := status.Relayed; r != (relay.Tally{}) {
		rows = append(rows, []string{"Relayed", fmt.Sprintf("%s of those (%s late, %s), and %s besides",
			textfile.Number(r.Accepted+r.Conflicts), textfile.Number(r.Late), textfile.Count(r.Conflicts, "conflict"), textfile.Count(r.Duplicates, "duplicate"))})
	}
	rows = append(rows, []string{"Rejected", describeRejected(status.Tally)})
	if status.Held > 0 {
		rows = append(rows, []string{"Held", textfile.Number(status.Held) + " of those"})
	}
	c.Table(append(rows, [][]string{
		{"Closed days", closed},
		{"Open days", describeOpen(status.OpenDays)},
		{"Media events", textfile.Number(status.Media.Events)},
		{"Guardian anchors", textfile.Number(status.Guardians)},
		{"Commits", textfile.Number(status.Commit)},
	}...))
	printClosing(c, status)
	if status.Unanchored > 0 {
		c.Printf("No timestamp yet for %s. Run: daybook anchor", textfile.Count(status.Unanchored, "closed day"))
	}
	if status.Media.Unstamped > 0 {
		c.Printf("No timestamp yet for %s. Run: daybook anchor", textfile.Count(status.Media.Unstamped, "media event"))
	}
	if status.Pending > 0 {
		c.Printf("OpenTimestamps is pending for %s, which takes hours. Run later: daybook anchor", textfile.Count(status.Pending, "day"))
	}
	if status.NotIndependent > 0 {
		c.Printf("Only the embedded authority, which is not independent, has stamped %s.", textfile.Count(status.NotIndependent, "day"))
	}
	if status.Held > 0 {
		c.Printf(`To make records of the %s, run: daybook device resync --all --reason "WHY"`, textfile.Count(status.Held, "held frame"))
	}
	printStuck(c.Printf, status.Stuck)
	return cli.Result(c, status)
}

// printClosing says what is due to close, and what stands in the way.
func printClosing(c *cli.Context, status site.Status) {
	run := status.EmptyRun
	if days := status.OpenDays; len(days) > 0 && days[0].Ended && (run == nil || days[0].Date < run.From) {
		c.Printf("Days have ended and are still open. Run: daybook close")
	}
	if run != nil {
		c.Printf("Closing stops early, since %s", run.Warning())
	}
	if status.AwaitsResync {
		c.Printf("A server closes no day, since %s", site.RestoreWarning)
	}
	if leap := status.ClockDoubt; leap != nil {
		c.Printf("The clock went from %s to %s with no event between, so a server closes no day. If the clock is right, run: daybook close", leap.From, leap.To)
	}
}

// describeRejected gives the count of rejections, and the commonest reasons first.
func describeRejected(t scrolls.Tally) string {
	var parts []string
	for _, reason := range slices.SortedFunc(maps.Keys(t.Reasons), func(a, b scrolls.Reason) int {
		return cmp.Or(cmp.Compare(t.Reasons[b], t.Reasons[a]), cmp.Compare(a, b))
	}) {
		parts = append(parts, textfile.Number(t.Reasons[reason])+" "+string(reason))
	}
	if len(parts) == 0 {
		return "0"
	}
	return fmt.Sprintf("%s (%s)", textfile.Number(t.Rejected), strings.Join(parts, ", "))
}

func describeOpen(days []site.OpenDay) string {
	var records uint64
	for _, day := range days {
		records += day.Count
	}
	switch len(days) {
	case 0:
		return "none with a record"
	case 1:
		return fmt.Sprintf("%s, with %s", days[0].Date, textfile.Count(records, "record"))
	}
	return fmt.Sprintf("%s to %s, with %s", days[0].Date, days[len(days)-1].Date, textfile.Count(records, "record"))
}

// printStuck names the devices that need the operator, and the command for each.
func printStuck(printf func(string, ...any), devices []site.Device) {
	const shown = 10
	devices = slices.DeleteFunc(slices.Clone(devices), func(d site.Device) bool { return d.Remedy == "" })
	for _, d := range devices[:min(len(devices), shown)] {
		state, held := "needs attention", ""
		if d.Condition.Stuck() {
			state = "is stuck"
		}
		if d.Held > 0 {
			held = fmt.Sprintf(" (%s held)", textfile.Count(d.Held, "frame"))
		}
		printf("Device %d %s: %s%s. Run: %s", d.Device.Device, state, d.Problem, held, d.Remedy)
	}
	if len(devices) > shown {
		printf(`And %s. "daybook device list" shows all, and "daybook device resync --all" frees those that need a resync.`,
			textfile.Count(len(devices)-shown, "more device"))
	}
}
