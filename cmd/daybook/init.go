package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/scrolls"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name: "init", Summary: "create a site's ledger",
		Help: "The site's ID goes into every day artifact, and cannot change. Unless you give\n--local or --calendar, it anchors at the public OpenTimestamps calendars.",
		Examples: []string{
			"daybook init --site north-field --local",
			"daybook init --site north-field --tsa https://tsa.example --tsa-root authority.pem",
		},
		Flags: append(cli.Flags(
			cli.String("site", "the site's `ID`"),
			cli.Bool("local", "anchor with the embedded authority only, and contact no one"),
		), channelFlags()...),
		Run: runInit,
	}
}

func runInit(c *cli.Context) error {
	id, err := c.Required("site")
	if err != nil {
		return err
	}
	settings, err := channelsFromFlags(c)
	if err == nil {
		err = scrolls.CheckSiteID(id)
	}
	if c.Bool("local") && !settings.Empty() {
		err = errors.New("--local contacts no one, so it goes with no other channel")
	}
	if err != nil {
		return cli.Usage(err)
	}
	if c.Bool("local") {
		settings.TSA = []string{site.Local}
	}
	chosen := !settings.Empty()
	if !c.Bool("local") && len(settings.Calendars) == 0 {
		settings.Calendars, settings.CalendarAllow = ots.PublicCalendars(), append(ots.PublicAllowlist(), settings.CalendarAllow...)
	}
	dir := ledgerDir(c)
	_, statErr := os.Stat(filepath.Join(dir, site.SettingsFile))
	if statErr == nil && chosen {
		return fmt.Errorf("%s holds a ledger or its settings already; name another folder with --dir", dir)
	}
	s, err := site.Init(dir, id, settings, site.Options{})
	if err != nil {
		return err
	}
	result := struct {
		Site      string `json:"site"`
		Dir       string `json:"dir"`
		LocalRoot string `json:"local_tsa_root,omitempty"`
	}{Site: id, Dir: dir}

	where := dir
	if filepath.Clean(dir) == "." {
		where = "this folder"
	}
	c.Printf("Created the ledger of site %s in %s.", id, where)
	if slices.Contains(settings.TSA, site.Local) {
		result.LocalRoot = s.Path(site.LocalRootFile)
		c.Printf("Its embedded timestamp authority is not independent. Its root is in %s.", result.LocalRoot)
	}
	if len(settings.Calendars) > 0 && statErr != nil {
		c.Printf("Closing a day sends a hash, and nothing else, to the OpenTimestamps calendars in %s.", s.Path(site.SettingsFile))
	}
	c.Printf(`Next, enrol devices with "daybook device add ID" or "daybook device import FILE", or take a network server's log with "daybook import FILE".`)
	return errors.Join(s.Close(), cli.Result(c, result))
}
