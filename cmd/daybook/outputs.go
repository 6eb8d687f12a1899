package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

// guardOutputs keeps a command from writing over a ledger's files, whether or not
// it opens that ledger.
func guardOutputs(command *cli.Command) {
	run := command.Run
	if run == nil {
		return
	}
	command.Run = func(c *cli.Context) error {
		paths := []string{c.String("out"), c.String("html"), c.String("copy")}
		if command.Name == "backup" { // the one command whose argument is an output
			paths = append(paths, c.Args().First())
		}
		for _, path := range paths {
			if path == "" {
				continue
			}
			if err := site.CheckOutput(ledgerDir(c), path); err != nil {
				return cli.Usage(err)
			}
		}
		return run(c)
	}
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
