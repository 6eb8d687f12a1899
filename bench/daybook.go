//go:build linux

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// measureDaybook builds the command from the parent folder, and times whole processes.
func measureDaybook(ctx context.Context, dir string, l *load, runs int) (results []result, err error) {
	program, err := filepath.Abs(filepath.Join(dir, "daybook"))
	if err != nil {
		return nil, err
	}
	if out, err := exec.CommandContext(ctx, "go", "build", "-C", "..", "-o", program, "./cmd/daybook").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building daybook: %w: %s", err, out)
	}
	for range runs {
		s := site{program: program, ledger: filepath.Join(dir, "ledger"), bundle: filepath.Join(dir, "bundle")}
		steps, err := s.oneDay(ctx, l)
		if err = errors.Join(err, os.RemoveAll(s.ledger), os.RemoveAll(s.bundle)); err != nil {
			return nil, err
		}
		results = append(results, steps...)
	}
	return results, nil
}

type site struct{ program, ledger, bundle string }

// oneDay returns the steps, with ingest first.
func (s site) oneDay(ctx context.Context, l *load) (steps []result, err error) {
	for _, args := range [][]string{{"init", "--site", "bench", "--local"}, {"device", "import", l.deviceList}} {
		if _, _, err := s.run(ctx, args...); err != nil {
			return nil, err
		}
	}
	ingest, out, err := s.run(ctx, "ingest", "--capture", l.capture, "--json")
	if err != nil {
		return nil, err
	}
	var tally struct{ Accepted int }
	if err := json.Unmarshal(out, &tally); err != nil || tally.Accepted != l.frames {
		return nil, fmt.Errorf("ingest did not accept all %d frames: %s", l.frames, out)
	}
	steps, date := []result{ingest}, day.Format(time.DateOnly)
	for _, args := range [][]string{{"close", date}, {"export", date, "--class", "A", "--out", s.bundle}, {"verify", s.bundle}, {"audit", date}} {
		step, _, err := s.run(ctx, args...)
		if err != nil {
			return nil, err
		}
		steps = append(steps, step)
	}
	steps[0].disk, err = sizeOf(s.ledger)
	return steps, err
}

func (s site) run(ctx context.Context, args ...string) (result, []byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, s.program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "DAYBOOK_DIR="+s.ledger), &stderr
	start := time.Now()
	out, err := cmd.Output()
	if err != nil {
		return result{}, nil, fmt.Errorf("daybook %s: %w: %s", args[0], err, &stderr)
	}
	r := result{name: "daybook " + args[0], time: time.Since(start)}
	if usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok {
		r.memory = int64(usage.Maxrss) << 10 //nolint:unconvert // it has 32 bits on some machines
	}
	return r, out, nil
}

func sizeOf(dir string) (size int64, err error) {
	err = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			size += info.Size()
		}
		return err
	})
	return size, err
}
