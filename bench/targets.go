//go:build linux

package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// A target is a figure, and the bound that it must meet.
type target struct {
	name         string
	value, bound float64
	atLeast      bool
}

const mebibyte = 1 << 20

// targets judges the median runs of a day, whose first is ingest.
func targets(frames int, middle []result) (all []target) {
	ingest := middle[0]
	over := func(r result) float64 { return r.time.Seconds() / ingest.time.Seconds() }
	var tessera []float64
	for _, r := range middle {
		if strings.HasPrefix(r.name, "Tessera") && !strings.HasSuffix(r.name, detecting) {
			tessera = append(tessera, over(r))
		} else if r.name == "floor" {
			all = append(all, target{"ingest's rate, as a percentage of the floor's", 100 * over(r), 20, true})
		}
	}
	if len(tessera) > 0 {
		all = append(all, target{"ingest's rate over Tessera's best", slices.Min(tessera), 4, true})
	}
	all = append(all,
		target{"bytes stored for each frame", float64(ingest.disk) / float64(frames), 120, false},
		target{ingest.name + ": peak MiB", float64(ingest.memory) / mebibyte, 256, false})
	for _, r := range middle[1:] {
		if r.memory > 0 { // it is one of Daybook's
			all = append(all,
				target{r.name + ": rate over ingest's", 1 / over(r), 1, true},
				target{r.name + ": peak MiB", float64(r.memory) / mebibyte, 128 + 64*float64(frames)/mebibyte, false})
		}
	}
	return all
}

// growth judges each step of a day against that of one with a tenth of its frames.
func growth(tenth, whole []result) (all []target) {
	for i, r := range tenth {
		all = append(all, target{r.name + ": time over that of a tenth as many", whole[i].time.Seconds() / r.time.Seconds(), 12, false})
	}
	return all
}

func printTargets(out io.Writer, all []target) {
	fmt.Fprintln(out, "\ntarget\tmeasured\tbound\t")
	for _, t := range all {
		sign, met := "at most", t.value <= t.bound
		if t.atLeast {
			sign, met = "at least", t.value >= t.bound
		}
		fmt.Fprintf(out, "%s\t%.2f\t%s %.0f\t%s\n", t.name, t.value, sign, t.bound, map[bool]string{true: "met", false: "MISSED"}[met])
	}
}
