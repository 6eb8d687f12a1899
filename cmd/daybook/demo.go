package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/daybook-ledger/daybook/internal/cli"
	"github.com/daybook-ledger/daybook/internal/demo"
	"github.com/daybook-ledger/daybook/internal/durable"
	"github.com/daybook-ledger/daybook/internal/site"
	"github.com/daybook-ledger/daybook/scrolls"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name: "demo", Summary: "run a simulated site from frames to a caught forgery",
		Help:     "It needs no network, and leaves its files to explore.",
		Examples: []string{"daybook demo", "daybook demo --out tour --serve"},
		Flags: cli.Flags(cli.String("out", "a new `FOLDER` for its files, instead of daybook-demo"),
			cli.Bool("serve", "then open the console on its ledger"), listenFlag()),
		Run: runDemo,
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
	if !c.Bool("serve") {
		return cli.Result(c, result)
	}
	s, err := site.Open(c.Ctx(), ledger, site.Options{})
	if err != nil {
		return err
	}
	return errors.Join(serveDemo(c, s, result), s.Close())
}

func serveDemo(c *cli.Context, s *site.Site, result demo.Result) error {
	_, token, err := s.IssueToken(scrolls.Token{Role: scrolls.AdminRole, DID: scrolls.Operator}, scrolls.Cause{Reason: "the demo"})
	if err != nil {
		return err
	}
	return serve(c, s, func(url string) error {
		c.Printf("")
		c.Printf("The console is at %s until you press Ctrl-C. Sign in with this token:", url)
		c.Printf("  %s", token)
		return cli.Result(c, struct {
			demo.Result
			URL   string `json:"url"`
			Token string `json:"token"`
		}{result, url, token})
	})
}
