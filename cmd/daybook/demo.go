package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/demo"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/scrolls"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name: "demo", Summary: "run a simulated site: readings, a caught forgery, a photo and a ProofBundle",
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
	c.Printf("The files are there to explore. Try:")
	c.Printf("  cd %s", quoteWord(dir))
	c.Printf("  daybook import %s --dry-run --dir ledger", demo.LoggerFile)
	c.Printf("  daybook verify bundle --tsa-root ledger/%s", site.LocalRootFile)
	c.Printf("  daybook audit %s --dir ledger --against tampered", result.Days[1].Date)
	c.Printf("  daybook verify %s --media %s --key %s", demo.PackFile, demo.PhotoFile, demo.MediaKeyFile)
	c.Printf("  daybook verify %s --key %s", demo.ProofBundleFile, demo.GuardianKeyFile)
	if !c.Bool("serve") {
		return cli.Result(c, result)
	}
	s, err := site.Open(c.Ctx(), ledger, site.Options{})
	if err != nil {
		return err
	}
	return errors.Join(serveDemo(c, s, result), s.Close())
}

var plainWord = regexp.MustCompile(`^[\w./:-]+$`)

// quoteWord returns text as one word for a shell.
func quoteWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func serveDemo(c *cli.Context, s *site.Site, result demo.Result) error {
	granted, err := s.Grant(scrolls.Token{Role: scrolls.AdminRole, DID: scrolls.Operator}, scrolls.Cause{Reason: "the demo"})
	if err != nil {
		return err
	}
	return serve(c, s, func(url string) error {
		c.Printf("")
		c.Printf("The console is at %s until you press Ctrl-C. Sign in with this token:", url)
		c.Printf("  %s", granted.Secret)
		return cli.Result(c, struct {
			demo.Result
			URL   string `json:"url"`
			Token string `json:"token"`
		}{result, url, granted.Secret})
	})
}
