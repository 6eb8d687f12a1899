//go:build linux

// Bench takes one day of frames through Daybook's commands, and then gives the same
// frames to Tessera and to a floor that only opens and hashes them. It is a module of
// its own, so that Tessera stays out of Daybook's. Run it from this folder:
//
//	go run . -frames 1000000
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"text/tabwriter"
	"time"
)

type options struct {
	frames, runs int
	dir          string
	peers, tenth bool
}

// A result is one run of one kind of work.
type result struct {
	name   string
	time   time.Duration
	memory int64 // peak resident bytes, or 0 if it shared this process
	disk   int64 // bytes that it stored, or 0
}

func main() {
	var o options
	flag.IntVar(&o.frames, "frames", 1_000_000, "frames in the day")
	flag.IntVar(&o.runs, "runs", 3, "runs of each kind of work; the median is shown")
	flag.StringVar(&o.dir, "dir", "", "a folder on the disk to measure (default: the temporary one)")
	flag.BoolVar(&o.peers, "peers", true, "measure Tessera and the floor too, which holds all frames in memory")
	flag.BoolVar(&o.tenth, "tenth", false, "measure Daybook on a tenth of the frames too, to show how its times grow")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) (err error) {
	var tenth []result
	if o.tenth {
		if tenth, err = measure(ctx, options{frames: o.frames / 10, runs: o.runs, dir: o.dir}); err != nil {
			return err
		}
	}
	results, err := measure(ctx, o)
	if err != nil {
		return err
	}
	return report(o, medians(results), medians(tenth))
}

func measure(ctx context.Context, o options) (results []result, err error) {
	if o.frames < 1 || o.runs < 1 {
		return nil, errors.New("-frames and -runs must be at least 1")
	}
	dir, err := os.MkdirTemp(o.dir, "bench-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	load, err := writeLoad(dir, o.frames)
	if err != nil {
		return nil, err
	}
	// Daybook goes first, since a child's peak memory is never less than its parent's.
	if results, err = measureDaybook(ctx, dir, load, o.runs); err != nil || !o.peers {
		return results, err
	}
	frames, err := load.read()
	if err != nil {
		return nil, err
	}
	for range o.runs {
		r, err := measureFloor(load, frames)
		if err != nil {
			return nil, err
		}
		results = append(results, r)
	}
	peers, err := measureTessera(ctx, dir, frames, o.runs)
	return append(results, peers...), err
}

// medians returns the run of middle time for each name, with the most memory of any,
// in the order of first runs.
func medians(results []result) (middle []result) {
	for _, first := range results {
		named := func(r result) bool { return r.name == first.name }
		if slices.ContainsFunc(middle, named) {
			continue
		}
		runs := slices.DeleteFunc(slices.Clone(results), func(r result) bool { return !named(r) })
		slices.SortFunc(runs, func(a, b result) int { return cmp.Compare(a.time, b.time) })
		median := runs[len(runs)/2]
		median.memory = slices.MaxFunc(runs, func(a, b result) int { return cmp.Compare(a.memory, b.memory) }).memory
		middle = append(middle, median)
	}
	return middle
}

func report(o options, middle, tenth []result) error {
	fmt.Printf("%d frames, %d cores, %s, median of %d\n\n", o.frames, runtime.GOMAXPROCS(0), runtime.Version(), o.runs)
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "work\tseconds\tframes a second\tpeak MiB\tbytes a frame")
	ratio := func(n, unit int64) string {
		if n == 0 {
			return ""
		}
		return fmt.Sprint(n / unit)
	}
	for _, r := range middle {
		seconds := r.time.Seconds()
		fmt.Fprintf(out, "%s\t%.2f\t%.0f\t%s\t%s\n", r.name, seconds, float64(o.frames)/seconds, ratio(r.memory, mebibyte), ratio(r.disk, int64(o.frames)))
	}
	printTargets(out, append(targets(o.frames, middle), growth(tenth, middle)...))
	return out.Flush()
}
