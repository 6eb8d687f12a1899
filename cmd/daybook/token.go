package main

import (
	"errors"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

func tokenCommand() *cli.Command {
	return &cli.Command{
		Name: "token", Summary: "let gateways, network servers and people use the server",
		Examples: []string{"daybook token list"},
		Advice:   `"daybook token list" shows the tokens`,
		Commands: []*cli.Command{{
			Name: "add", Summary: "issue a token, and print it once",
			Help:     "The ledger keeps only its hash. Downloads are recorded in the name of its DID.",
			Examples: []string{"daybook token add --role ingest", "daybook token add --role relay", "daybook token add --role auditor --did did:vm:human:inspector --class B,C"},
			Flags: append(cli.Flags(
				cli.String("role", "`ingest|relay|auditor|admin`"),
				cli.String("did", "act as the known identity `DID`, instead of one made for the token"),
				cli.Strings("class", "limit an auditor to the disclosure class `A|B|C`"),
			), causeFlags()...),
			Run: withSite(runTokenAdd),
		}, {
			Name: "list", Summary: "list the tokens",
			Examples: []string{"daybook token list"},
			Run:      withSite(runTokenList),
		}, {
			Name: "revoke", Args: "ID", MinArgs: 1, MaxArgs: 1,
			Summary:  "end a token, and its console sessions, at once",
			Examples: []string{`daybook token revoke k3j7q2m5xa --reason "audit over"`},
			Flags:    causeFlags(), Run: withSite(runTokenRevoke),
		}},
	}
}

func runTokenAdd(c *cli.Context, s *site.Site) error {
	role, roleErr := c.Required("role")
	classes, classErr := cli.ParseList(c.StringSlice("class"), vtl.ParseClass)
	if err := errors.Join(roleErr, classErr); err != nil {
		return err
	}
	grant := scrolls.Token{Role: scrolls.Role(strings.ToLower(role)), DID: scrolls.DID(c.String("did")), Classes: classes}
	granted, err := s.Grant(grant, causeFromFlags(c))
	if err != nil {
		return err
	}
	c.Printf("%s", granted.Secret)
	c.Notef("That is token %s, for %s. It is not shown again.", granted.ID, granted.DID)
	warn(c, granted.Warnings)
	return cli.Result(c, granted)
}

func runTokenList(c *cli.Context, s *site.Site) error {
	tokens, err := s.Tokens()
	if err != nil {
		return err
	}
	rows := [][]string{{"ID", "ROLE", "DID", "CLASSES", "ISSUED", "REVOKED"}}
	for _, t := range tokens {
		var classes strings.Builder
		for _, class := range t.Classes {
			classes.WriteString(string(class))
		}
		rows = append(rows, []string{t.ID, string(t.Role), string(t.DID), classes.String(), t.Issued.String(), orDash(t.Revoked)})
	}
	if len(tokens) == 0 {
		rows = [][]string{{`There is no token. Run "daybook token add --role ROLE".`}}
	}
	c.Table(rows)
	return cli.Result(c, struct {
		Tokens []scrolls.TokenState `json:"tokens"`
	}{tokens})
}

func runTokenRevoke(c *cli.Context, s *site.Site) error {
	id, err := s.EndToken(c.Args().First(), causeFromFlags(c))
	if err != nil {
		return err
	}
	c.Printf("Revoked token %s.", id)
	return cli.Result(c, struct {
		ID string `json:"id"`
	}{id})
}
