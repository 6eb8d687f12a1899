package main

import (
	"cmp"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/scrolls"
)

func identityCommand() *cli.Command {
	return &cli.Command{
		Name: "identity", Summary: "add or list the people and systems that receipts may name",
		Examples: []string{"daybook identity list"},
		Commands: []*cli.Command{{
			Name: "add", Args: "DID", MinArgs: 1, MaxArgs: 1,
			Summary:  "add an identity",
			Help:     "A DID has the form did:vm:KIND:NAME. An identity never changes.",
			Examples: []string{`daybook identity add did:vm:human:inspector --name "Food inspector" --role regulator`},
			Flags: cli.Flags(
				cli.String("name", "the `NAME` to show beside the DID"),
				cli.String("role", "the `ROLE`, such as auditor or regulator"),
			),
			Run: withSite(runIdentityAdd),
		}, {
			Name: "list", Summary: "list the identities",
			Examples: []string{"daybook identity list"},
			Run:      withSite(runIdentityList),
		}},
	}
}

func runIdentityAdd(c *cli.Context, s *site.Site) error {
	actor := scrolls.ActorAdded{DID: scrolls.DID(c.Args().First()), Name: c.String("name"), Role: c.String("role")}
	added, err := s.AddIdentity(actor)
	if err != nil {
		return err
	}
	if added {
		c.Printf("Added %s.", actor.DID)
	} else {
		c.Printf("%s is known already.", actor.DID)
	}
	return cli.Result(c, struct {
		scrolls.ActorAdded
		Added bool `json:"added"`
	}{actor, added})
}

func runIdentityList(c *cli.Context, s *site.Site) error {
	actors, err := s.Identities()
	if err != nil {
		return err
	}
	rows := [][]string{{"DID", "ROLE", "NAME"}}
	for _, a := range actors {
		rows = append(rows, []string{string(a.DID), cmp.Or(a.Role, "-"), cmp.Or(a.Name, "-")})
	}
	c.Table(rows)
	return cli.Result(c, struct {
		Identities []scrolls.ActorAdded `json:"identities"`
	}{actors})
}

func actorFlag() ucli.Flag {
	return cli.String("actor", "record `DID` as who did it, instead of "+string(scrolls.Operator))
}

func recipientFlag() ucli.Flag {
	return cli.String("recipient", "record `WHO` is to get it: a known DID, or a name")
}

func clientFlags() []ucli.Flag {
	return cli.Flags(
		cli.String("ip", "record a keyed hash of the actor's `ADDRESS`"),
		cli.String("user-agent", "record a keyed hash of the actor's user `AGENT`"),
	)
}

// requestFromFlags reads whichever of the flags above a command has.
func requestFromFlags(c *cli.Context) (scrolls.Request, error) {
	by := scrolls.Request{Actor: scrolls.Operator, Recipient: c.String("recipient"), Address: c.String("ip"), UserAgent: c.String("user-agent")}
	if c.IsSet("actor") {
		by.Actor = scrolls.DID(c.String("actor"))
	}
	return by, cli.Usage(by.Actor.Check())
}

// namedRequest is requestFromFlags for a command that must be told its actor.
func namedRequest(c *cli.Context) (scrolls.Request, error) {
	if _, err := c.Required("actor"); err != nil {
		return scrolls.Request{}, err
	}
	return requestFromFlags(c)
}
