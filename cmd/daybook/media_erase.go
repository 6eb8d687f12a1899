package main

import (
	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

const copiesRemain = "The file itself, earlier backups and packs that went out are not touched."

func mediaTombstoneCommand() *cli.Command {
	return &cli.Command{
		Name: "tombstone", Args: "EVENT", MinArgs: 1, MaxArgs: 1,
		Summary: "erase a capture for good, and sign that it was",
		Help: `The file's name and hash, any location and all else in the event go from the disk.
Its ID, event hashes, time and collection stay, so the chain still holds.
` + copiesRemain,
		Examples: []string{"daybook media tombstone 6f1c1c1e-8a3b-4c57-9d41-2b7e0c5a9f10 --reason PRIVACY"},
		Flags:    cli.Flags(cli.String("reason", "record `CODE`, such as PRIVACY, which can never be erased")),
		Run:      runMediaTombstone,
	}
}

func runMediaTombstone(c *cli.Context) error {
	reason, err := c.Required("reason")
	if err != nil {
		return err
	}
	return signingMedia(c, func(s *site.Site) error {
		tombstone, err := s.DeleteMedia(c.Ctx(), scrolls.EventID(c.Args().First()), reason)
		if err == nil {
			err = printAdded(c, s, []scrolls.Media{tombstone})
		}
		if err == nil {
			c.Printf("Erased event %s. %s", tombstone.Deletes, copiesRemain)
		}
		return err
	})
}

func mediaLocationCommand() *cli.Command {
	return &cli.Command{
		Name: "location", Args: "EVENT", MinArgs: 1, MaxArgs: 1,
		Summary:  "coarsen or delete a capture's location, for good",
		Help:     "The signed event and its timestamp stay as they are.\n" + copiesRemain,
		Examples: []string{"daybook media location 6f1c1c1e-8a3b-4c57-9d41-2b7e0c5a9f10 --decimals 2"},
		Flags:    cli.Flags(cli.String("decimals", "keep only `N` decimals: 2 is about a kilometre, and 0 is 111 km"), cli.Bool("delete", "keep none of it")),
		Run:      withSite(runMediaLocation),
	}
}

func runMediaLocation(c *cli.Context, s *site.Site) error {
	id := scrolls.EventID(c.Args().First())
	decimals, err := cli.Parse(c, "decimals", parseDecimals)
	outcome := "is deleted"
	switch {
	case err != nil:
	case (decimals != nil) == c.Bool("delete"):
		err = cli.Usagef("give either --decimals or --delete")
	case decimals == nil:
		err = s.DeleteLocation(c.Ctx(), id)
	default:
		outcome, err = "is kept to "+textfile.Count(*decimals, "decimal"), s.CoarsenLocation(c.Ctx(), id, *decimals)
	}
	if err != nil {
		return err
	}
	c.Printf("The location of event %s %s. %s", id, outcome, copiesRemain)
	return cli.Result(c, struct {
		ID       scrolls.EventID `json:"event_id"`
		Decimals *int            `json:"decimals"` // null if it is deleted
	}{id, decimals})
}
