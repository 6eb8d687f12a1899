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
	return useSite(c, func(s *site.Site) error {
		added, err := s.EraseCapture(c.Ctx(), scrolls.EventID(c.Args().First()), reason)
		if err := printAdded(c, added, err); err != nil {
			return err
		}
		c.Printf("Erased event %s. %s", added.Media[0].Deletes, copiesRemain)
		return nil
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
	if err == nil && (decimals != nil) == c.Bool("delete") {
		err = cli.Usagef("give either --decimals or --delete")
	}
	if err == nil {
		err = s.ReduceLocation(c.Ctx(), id, decimals)
	}
	if err != nil {
		return err
	}
	outcome := "is deleted"
	if decimals != nil {
		outcome = "is kept to " + textfile.Count(*decimals, "decimal")
	}
	c.Printf("The location of event %s %s. %s", id, outcome, copiesRemain)
	return cli.Result(c, struct {
		ID       scrolls.EventID `json:"event_id"`
		Decimals *int            `json:"decimals"` // null if it is deleted
	}{id, decimals})
}
