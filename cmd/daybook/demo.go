package main

import (
	"fmt"
	"path/filepath"

	"github.com/daybook-ledger/daybook/internal/cli"
	"github.com/daybook-ledger/daybook/internal/demo"
	"github.com/daybook-ledger/daybook/internal/durable"
	"github.com/daybook-ledger/daybook/internal/site"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name: "demo", Summary: "run a simulated site from frames to a caught forgery",
		Help:     "It needs no network, and leaves its files to explore.",
		Examples: []string{"daybook demo", "daybook demo --out /tmp/tour"},
		Flags:    cli.Flags(cli.String("out", "a new `FOLDER` for its files, instead of daybook-demo")),
		Run:      runDemo,
	}
}

func runDemo(c *cli.Context) error {
	dir := c.String("out")
	if dir == "" {
		dir = "daybook-demo"
		for n := 2; durable.CheckFree(dir) != nil; n++ {
			dir = fmt.Sprintf("daybook-demo-%d", n)
		}
	}
	result, err := demo.Run(c.Ctx(), dir, c.Printf)
	if err != nil {
		return err
	}
	ledger := filepath.Join(dir, "ledger")
	c.Printf("")
	c.Printf("The files are in %s. Try:", dir)
	c.Printf("  daybook verify %s --tsa-root %s", filepath.Join(dir, "bundle"), filepath.Join(ledger, site.LocalRootFile))
	c.Printf("  daybook audit %s --dir %s --against %s", result.Days[1].Date, ledger, filepath.Join(dir, "tampered"))
	return cli.Result(c, result)
}
