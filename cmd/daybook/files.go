package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/scrolls"
)

// stdinName stands for standard input among a command's files.
const stdinName = "-"

// readFile calls read with a file or standard input, and names it in any error.
func readFile(c *cli.Context, name string, read func(io.Reader) error) error {
	if name == stdinName {
		return nameError("standard input", read(interruptible(c)))
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return errors.Join(cli.Usagef("%s is a folder; name the files in it", name), file.Close())
	}
	return errors.Join(nameError(name, read(file)), file.Close())
}

func nameError(name string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// interruptible returns standard input as a reader that a signal unblocks.
func interruptible(c *cli.Context) io.Reader {
	if cli.IsTerminal(c.Stdin) {
		c.Notef("Reading standard input; end it with Ctrl-D.")
	}
	r, w := io.Pipe()
	context.AfterFunc(c.Ctx(), func() { w.CloseWithError(context.Canceled) })
	go func() {
		// The wrapper hides WriteTo, which would bring a small buffer of its own.
		_, err := io.CopyBuffer(w, struct{ io.Reader }{c.Stdin}, make([]byte, 256<<10))
		w.CloseWithError(err)
	}()
	return r
}

// parseRange reads DATE or DATE..DATE.
func parseRange(text string) (from, through scrolls.Date, err error) {
	first, last, isRange := strings.Cut(text, "..")
	if !isRange {
		last = first
	}
	if from, err = scrolls.ParseDate(first); err == nil {
		through, err = scrolls.ParseDate(last)
	}
	if err == nil && from > through {
		err = fmt.Errorf("the range %s ends before it starts", text)
	}
	return from, through, cli.Usage(err)
}

func describeRange(from, through scrolls.Date) string {
	if from == through {
		return from.String()
	}
	return fmt.Sprintf("%s to %s", from, through)
}
