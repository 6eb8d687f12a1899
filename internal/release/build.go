package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// A target is a platform that gets an archive.
type target struct{ name, goos, goarch string }

var targets = []target{
	{"linux-amd64", "linux", "amd64"},
	{"linux-arm64", "linux", "arm64"},
	{"linux-armv7", "linux", "arm"},
	{"macos-amd64", "darwin", "amd64"},
	{"macos-arm64", "darwin", "arm64"},
	{"windows-amd64", "windows", "amd64"},
}

const (
	programs     = "./cmd/..."
	versionStamp = "github.com/daybook-ledger/daybook/internal/app/cli.release"
)

// run runs the go command in dir, overriding the builder's own settings for the output.
func (t target) run(ctx context.Context, dir string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	cmd.Env = append(os.Environ(), "GOOS="+t.goos, "GOARCH="+t.goarch, "CGO_ENABLED=0",
		"GOAMD64=v1", "GOARM64=v8.0", "GOARM=7", "GOFIPS140=off", "GOEXPERIMENT=", "GOWORK=off", "GOFLAGS=-mod=readonly -buildvcs=false")
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s for %s: %w", args[0], t.name, err)
	}
	return out, nil
}

func (t target) build(ctx context.Context, version string) (files []file, err error) {
	dir, err := os.MkdirTemp("", "daybook-release-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if _, err := t.run(ctx, ".", "build", "-trimpath", "-ldflags=-s -w -buildid= -X "+versionStamp+"="+version, "-o", dir, programs); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		files = append(files, file{entry.Name(), 0o755, data})
	}
	return files, nil
}
