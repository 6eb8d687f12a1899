package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

func auditCommand() *cli.Command {
	return &cli.Command{
		Name: "audit", Args: "DATE", MinArgs: 1, MaxArgs: 1,
		Summary: "settle what happened on a day, or how a bundle differs from it",
		Help: `It rebuilds the day from the scrolls, compares it with its closing, the days beside
it and its anchors, and reports on each device and on who was given the day. It exits 1
if anything does not hold, or if the bundle differs in any way. The report gets a receipt.`,
		Examples: []string{"daybook audit 2026-03-14 --html march-14.html", "daybook audit 2026-03-14 --against their-copy.zip"},
		Flags: cli.Flags(
			cli.String("against", "compare the day with the one in `BUNDLE`"),
			asOfFlag(),
			cli.String("silence", "report gaps of `DURATION` or more, such as 30m, instead of unusual ones"),
			cli.String("html", "write the audit as one printable page to `FILE`"),
			actorFlag(), recipientFlag(),
		),
		Run: withSite(runAudit),
	}
}

func runAudit(c *cli.Context, s *site.Site) error {
	date, dateErr := scrolls.ParseDate(c.Args().First())
	asOf, asOfErr := asOfFromFlag(c, s)
	silence, silenceErr := cli.Parse(c, "silence", parseSilence)
	by, byErr := requestFromFlags(c)
	if err := errors.Join(cli.Usage(dateErr), asOfErr, silenceErr, byErr); err != nil {
		return err
	}
	opts := projections.AuditOptions{AsOf: asOf, Against: c.String("against"), Contents: true, Progress: c.Progress("auditing")}
	if silence != nil {
		opts.Silence = *silence
	}
	var audit *projections.Audit
	page := c.String("html")
	err := writeTogether([]string{page}, func(files []io.Writer) (err error) {
		if audit, err = s.Audit(c.Ctx(), date, opts, by); err != nil || page == "" {
			return err
		}
		return audit.WriteHTML(files[0])
	})
	if err != nil {
		return err
	}
	if audit.Damaged {
		c.Warnf("the ledger is damaged, so this report got no receipt")
	}
	if page != "" {
		c.Notef("Wrote %s.", page)
	}
	if audit.Comparison != nil {
		warn(c, audit.BundleWarnings)
	}
	printAudit(c, audit)
	if err := cli.Result(c, audit); err != nil || audit.Overall == verifier.Success {
		return err
	}
	return cli.ErrReported
}

func parseSilence(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d < time.Second {
		return 0, fmt.Errorf("%.20q is not a duration of a second or more, such as 30m or 2h", text)
	}
	return d, nil
}

func printAudit(c *cli.Context, a *projections.Audit) {
	section := func(title string, sentences []string) {
		if len(sentences) > 0 {
			c.Printf("")
			c.Printf("%s", title)
		}
		for _, sentence := range sentences {
			c.Printf("  %s", sentence)
		}
	}
	c.Printf("Audit of %s at site %s, as of commit %d (%s)", a.Date, a.Site, a.Commit, a.CommitTime)
	for _, d := range a.Devices {
		section(strings.TrimSuffix(fmt.Sprintf("Device %d: %s", d.Device, d.Name), ": "), d.Findings)
	}
	section("The site", a.Findings())
	section("Photos and videos", a.MediaFindings(100))
	var handovers []string
	for _, h := range a.Handovers {
		handovers = append(handovers, h.Detail)
	}
	if len(handovers) == 0 && !a.Damaged {
		handovers = []string{"No one, before this report."}
	}
	section("Who was given the day", handovers)
	if a.Comparison != nil {
		const shown = 100
		sentences, more := a.Comparison.Findings(shown)
		if more > 0 {
			sentences = append(sentences, fmt.Sprintf("And %s more; --json lists all.", textfile.Number(more)))
		}
		section("How the bundle differs", sentences)
	}
	var checks []string
	for _, check := range a.Checks {
		checks = append(checks, fmt.Sprintf("%-8s %s", check.Result, check.Detail))
	}
	section("Checks", checks)
	c.Printf("")
	c.Printf("%s: %s", cli.Verdict(a.Overall), a.Summary)
}

func explainCommand() *cli.Command {
	return &cli.Command{
		Name: "explain", Args: "FILE", MinArgs: 1, MaxArgs: 1,
		Summary: "tell what became of each frame or uplink that someone holds",
		Help: `FILE has one frame on each line, with or without a time before it. Each is accepted,
rejected, unseen, or unknown where the ledger cannot tell. FILE may also be a network
server's log, as for import. Nothing is recorded.`,
		Examples: []string{"daybook explain their-gateway.log"},
		Run:      runExplain,
	}
}

func runExplain(c *cli.Context) error {
	var result site.Explained
	err := readFile(c, c.Args().First(), func(r io.Reader) error {
		text, err := frames.Open(r, frames.AnyTimes)
		if err != nil {
			return err
		}
		return useSite(c, func(s *site.Site) (err error) {
			result, err = s.Explain(c.Ctx(), text, c.Progress("searching"))
			return err
		})
	})
	if err != nil {
		return err
	}
	for _, x := range result.Frames {
		c.Printf("line %d, device %s, counter %s: %s. %s", x.Line, orDash(x.Device), orDash(x.Counter), x.Fate, x.Detail)
	}
	noun, fates := "frame", []projections.Fate{projections.FateAccepted, projections.FateRejected, projections.FateUnseen, projections.FateUnknown}
	if result.Relayed {
		noun, fates = "event", append(fates, projections.Fate(relay.Duplicate), projections.Fate(relay.Conflict), projections.Fate(relay.Ignored))
	}
	var counts []string
	for _, fate := range fates {
		counts = append(counts, fmt.Sprintf("%d %s", result.Fates[fate], fate))
	}
	c.Printf("%s: %s.", textfile.Count(len(result.Frames), noun), strings.Join(counts, ", "))
	return cli.Result(c, result)
}

func asOfFlag() ucli.Flag {
	return cli.String("as-of", "show what the ledger knew at `WHEN`: a commit's number, a time, or the end of a date")
}

// asOfFromFlag returns zero for the latest commit.
func asOfFromFlag(c *cli.Context, s *site.Site) (uint64, error) {
	asOf, err := cli.Parse(c, "as-of", s.CommitAsOf)
	if asOf == nil {
		return 0, err
	}
	return *asOf, nil
}
