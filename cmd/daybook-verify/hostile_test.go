//go:build linux && !race

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A shape is a way to make a small file costly to verify.
type shape struct {
	name string
	// want is part of the verifier's answer, and shows that it got as far as was meant.
	want string
	// make writes the files, and returns the verifier's arguments.
	make func(w *workshop) []string
}

func shapes() []shape {
	return slices.Concat(bundleShapes, multiplyingShapes, jsonShapes, proofShapes, trustShapes)
}

// A scale is the size of a hostile file, and what the verifier may spend on it.
type scale struct {
	size     int
	unpacked int // the most that a zip archive holds
	memory   uint64
	seconds  uint64 // of CPU; far more than any shape needs, even on a slow machine
}

var (
	quick = scale{size: 16 << 10, unpacked: 1 << 20, memory: 384 << 20, seconds: 20}
	full  = scale{size: 1 << 20, unpacked: 131 << 20, memory: 2 << 30, seconds: 300}
)

func TestHostileFileLimits(t *testing.T) {
	at := quick
	if IsFullSize() {
		at = full
	}
	for _, s := range shapes() {
		t.Run(s.name, func(t *testing.T) { s.verify(t, at, s.make(newWorkshop(t, at))) })
	}
}

func BenchmarkHostileFiles(b *testing.B) {
	for _, s := range shapes() {
		b.Run(s.name, func(b *testing.B) {
			args := s.make(newWorkshop(b, full))
			var spent cost
			for b.Loop() {
				spent = s.verify(b, full, args)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(spent.cpu.Seconds(), "cpu-s")
			b.ReportMetric(float64(spent.peakKiB)/1024, "peak-MiB")
		})
	}
}

type cost struct {
	cpu     time.Duration
	peakKiB int
}

const capsVariable = "DAYBOOK_TEST_CAPS"

var peakLine = regexp.MustCompile(`(?m)^VmHWM:\s*(\d+) kB$`)

// verify runs the verifier in a process that the system kills past the scale's caps.
func (s shape) verify(tb testing.TB, at scale, args []string) cost {
	cmd := exec.CommandContext(tb.Context(), Must(os.Executable())(tb), args...)
	// Each thread's stack counts against the cap, so their number must not follow the machine.
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%d %d", capsVariable, at.memory, at.seconds), "GOMAXPROCS=2")
	out, err := cmd.CombinedOutput()
	peak := peakLine.FindSubmatch(out)
	if peak == nil {
		tb.Fatalf("the verifier did not finish within %d MiB and %d s of CPU: %v\n%.300s", at.memory>>20, at.seconds, err, out)
	}
	if !strings.Contains(string(out), s.want) {
		tb.Errorf("the answer lacks %q, and ends:\n%s", s.want, out[max(0, len(out)-400):])
	}
	return cost{cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), Must(strconv.Atoi(string(peak[1])))(tb)}
}

// TestMain turns the test binary into the verifier when it is given caps.
func TestMain(m *testing.M) {
	if caps := os.Getenv(capsVariable); caps == "" {
		m.Run()
	} else if err := verifyWithin(caps); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func verifyWithin(caps string) error {
	var memory, seconds uint64
	if _, err := fmt.Sscan(caps, &memory, &seconds); err != nil {
		return err
	}
	if _, err := CapMemory(memory); err != nil {
		return err
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_CPU, &syscall.Rlimit{Cur: seconds, Max: seconds}); err != nil {
		return err
	}
	cli.VerifyProgram().Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	// The peak that the parent is told of includes the parent's own.
	status, err := os.ReadFile("/proc/self/status")
	fmt.Printf("\n%s\n", peakLine.Find(status))
	return err
}
