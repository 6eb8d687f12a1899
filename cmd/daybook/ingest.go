package main

import (
	"errors"
	"io"
	"os"
	"sync/atomic"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func ingestCommand() *cli.Command {
	return &cli.Command{
		Name: "ingest", Args: "[FILE...]", MaxArgs: cli.AnyArgs,
		Summary: "admit frames from files or standard input",
		Help: `Each line is accepted or rejected, and both are recorded. Rejections are no error,
and no frame is committed twice, so it is safe to run again. A slow pipe is
committed as it arrives.`,
		Examples: []string{"daybook ingest frames.ndjson", "daybook ingest --capture gateway.log.gz"},
		Flags:    cli.Flags(cli.Bool("capture", "each line starts with the time at which a gateway received it"), trustTimesFlag()),
		Run:      runIngest,
	}
}

func trustTimesFlag() ucli.Flag {
	return cli.Bool("trust-times", "let a few times that lie over a year before the rest start the chain of days")
}

// An ingestion is one run of the ingest command.
type ingestion struct {
	*cli.Context
	times frames.Times
	site  *site.Site       // opened once there is input
	files []site.InputFile // nil if one is a pipe
	opts  scrolls.IngestOptions
	tally site.Ingested

	shown    map[scrolls.Reason]int // rejections printed so far
	progress func(done, total uint64)
	read     atomic.Uint64
	size     uint64 // of all files, or 0 if it is not known
}

func runIngest(c *cli.Context) error {
	in := &ingestion{Context: c, shown: make(map[scrolls.Reason]int), progress: c.Progress("ingesting")}
	in.opts = scrolls.IngestOptions{Capture: c.Bool("capture"), TrustTimes: c.Bool("trust-times")}
	if in.opts.Capture {
		in.times = frames.WithTimes
	}
	names := c.Args().Slice()
	if len(names) == 0 {
		names = []string{stdinName}
	}
	err := errors.Join(site.Exists(ledgerDir(c)), in.lookAhead(names))
	for i := 0; i < len(names) && err == nil; i++ {
		err = readFile(c, names[i], func(r io.Reader) error { return in.ingest(names[i], r) })
	}
	if in.site == nil {
		return err
	}
	result := struct {
		site.Ingested
		Warnings site.Warnings `json:"warnings"`
		Error    string        `json:"error,omitempty"`
	}{Ingested: in.tally, Warnings: in.tally.Warnings()}
	if err != nil {
		result.Error = cli.Message(err)
	}
	c.Printf("Accepted %s, rejected %s.", textfile.Count(in.tally.Accepted, "frame"), describeRejected(in.tally.Tally))
	warn(c, result.Warnings)
	if err == nil && in.tally.Rejected > 0 {
		err = warnStuck(c, in.site)
	}
	return errors.Join(err, in.site.Close(), cli.Result(c, result))
}

// lookAhead finds a missing file or one of the wrong kind before any is ingested.
func (in *ingestion) lookAhead(names []string) error {
	sized := true
	for _, name := range names {
		info, err := os.Stat(name)
		if name == stdinName || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			sized = false // a pipe can be read only once
			continue
		}
		err = readFile(in.Context, name, func(r io.Reader) error {
			_, err := frames.Open(r, in.times)
			return err
		})
		if err != nil {
			return err
		}
		in.size, in.files = in.size+uint64(info.Size()), append(in.files, inputFile(in.Context, name))
	}
	if !sized {
		in.size, in.files = 0, nil
	}
	return nil
}

func (in *ingestion) ingest(name string, r io.Reader) error {
	lines, err := frames.Open(countingReader{r, &in.read}, in.times)
	if err != nil {
		return err
	}
	// Opening only now lets "daybook emit" use the ledger first in a pipeline.
	if in.site == nil {
		if in.site, err = site.Open(in.Ctx(), ledgerDir(in.Context), site.Options{Wait: lockWait}); err != nil {
			return err
		}
		if in.files != nil {
			in.opts.Survey = in.site.SurveyOf(in.Ctx(), in.files)
		}
	}
	if name == stdinName {
		name = "stdin"
	}
	in.opts.Fate = func(fate scrolls.Fate) { in.show(name, fate) }
	tally, err := in.site.Ingest(in.Ctx(), lines, in.opts)
	in.tally.Add(tally)
	return err
}

// show prints the first rejections of each reason, and moves the progress bar.
func (in *ingestion) show(name string, fate scrolls.Fate) {
	const shownOfEach = 3
	if r := fate.Rejection; r != nil && in.shown[r.Reason] < shownOfEach {
		in.shown[r.Reason]++
		in.Notef("%s:%d: %s: %s", name, fate.Line, r.Reason, r.Detail)
	}
	if fate.Stray {
		in.Notef("%s:%d: its time is stray, so it is recorded as late", name, fate.Line)
	}
	if in.progress != nil && fate.Line%1024 == 0 {
		in.progress(in.read.Load(), in.size)
	}
}

type countingReader struct {
	r     io.Reader
	count *atomic.Uint64
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.count.Add(uint64(n))
	return n, err
}
