package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

// guardOutputs keeps a command from writing over a ledger's files, whether or not
// it opens that ledger, and over a photo or a video.
func guardOutputs(command *cli.Command) {
	run := command.Run
	if run == nil {
		return
	}
	command.Run = func(c *cli.Context) error {
		paths := []string{c.String("out"), c.String("html"), c.String("csv"), c.String("copy")}
		if command.Name == "backup" { // the one command whose argument is an output
			paths = append(paths, c.Args().First())
		}
		for _, path := range paths {
			if path == "" {
				continue
			}
			if err := cmp.Or(site.CheckOutput(ledgerDir(c), path), spareMedia(path)); err != nil {
				return cli.Usage(err)
			}
		}
		return run(c)
	}
}

// spareMedia refuses to replace a photo or a video, of which the ledger has no copy.
func spareMedia(path string) error {
	start, err := startOfFile(path)
	switch {
	case err != nil:
		return fmt.Errorf("%w, so it may be a photo or a video; name another path", err)
	case mediatype.IsMedia(start):
		return fmt.Errorf("%s is a photo or a video, which would be replaced; name another path", path)
	}
	return nil
}

// startOfFile returns the bytes that tell a file's type, or none if path is no regular file.
func startOfFile(path string) (start []byte, err error) {
	if info, _ := os.Stat(path); info == nil || !info.Mode().IsRegular() {
		return nil, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	start, err = io.ReadAll(io.LimitReader(file, mediatype.SniffSize))
	return start, errors.Join(err, file.Close())
}

// writeTogether writes several files, and leaves all or none. It opens them aside
// before it calls write, so a path that cannot be written stops a command before
// it records anything. An empty path gets a nil writer.
func writeTogether(paths []string, write func(files []io.Writer) error) error {
	var seen []string
	for _, path := range paths {
		abs, err := filepath.Abs(path)
		if err != nil {
			return err
		}
		if path != "" && slices.Contains(seen, abs) {
			return cli.Usagef("%s is named for two outputs", path)
		}
		seen = append(seen, abs)
	}

	files := make([]io.Writer, len(paths))
	var placed []string
	var open func(i int) error
	open = func(i int) error {
		if i == len(paths) {
			return write(files)
		}
		if paths[i] == "" {
			return open(i + 1)
		}
		err := durable.WriteFile(paths[i], durable.Public, func(w io.Writer) error {
			files[i] = w
			return open(i + 1)
		})
		if err == nil {
			placed = append(placed, paths[i])
		}
		return err
	}
	err := open(0)
	if err != nil {
		for _, path := range placed {
			_ = os.Remove(path) // the first error is the one to report
		}
	}
	return err
}
