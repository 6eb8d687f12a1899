package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/witnessd"
)

const defaultWitnessAddress = "127.0.0.1:7380"

func witnessCommand() *cli.Command {
	return &cli.Command{
		Name: "witness", Summary: "cosign other sites' logs, and refuse any that rewrite their past",
		Help:     `A witness needs no ledger. Its state is in the folder "witness" under --dir.`,
		Examples: []string{"daybook witness init --name south.example"},
		Commands: []*cli.Command{{
			Name: "init", Summary: "create the witness, and print its key",
			Examples: []string{"daybook witness init --name south.example"},
			Flags:    cli.Flags(cli.String("name", "the witness's `NAME`, such as a domain that is yours")),
			Run:      runWitnessInit,
		}, {
			Name: "trust", Args: "LOGKEY", MinArgs: 1, MaxArgs: 1,
			Summary:  "agree to witness a site's log",
			Help:     `LOGKEY is what "daybook key witness-log" prints at that site.`,
			Examples: []string{`daybook witness trust "$(cat north.key)"`},
			Run:      runWitnessTrust,
		}, {
			Name: "status", Summary: "show each log's size, and what was refused",
			Examples: []string{"daybook witness status"},
			Run:      runWitnessStatus,
		}, {
			Name: "serve", Summary: "answer requests to cosign, until interrupted",
			Examples: []string{"daybook witness serve --listen :7380"},
			Flags:    cli.Flags(cli.String("listen", "listen on `HOST:PORT`, instead of "+defaultWitnessAddress)),
			Run:      runWitnessServe,
		}},
	}
}

func witnessDir(c *cli.Context) string { return filepath.Join(ledgerDir(c), "witness") }

func runWitnessInit(c *cli.Context) error {
	name, err := c.Required("name")
	if err != nil {
		return err
	}
	key, err := witnessd.Init(witnessDir(c), name)
	if err != nil {
		return err
	}
	c.Printf("%s", key)
	c.Notef(`Give this key to each site, and run "daybook witness trust" with theirs.`)
	return cli.Result(c, struct {
		Key string `json:"key"`
	}{key})
}

func runWitnessTrust(c *cli.Context) error {
	if err := witnessd.Trust(witnessDir(c), c.Args().First()); err != nil {
		return err
	}
	c.Notef("The witness now cosigns that log.")
	return runWitnessStatus(c)
}

func runWitnessStatus(c *cli.Context) error {
	key, logs, err := witnessd.Status(witnessDir(c))
	if key == "" {
		return err
	}
	c.Printf("Witness %s", key)
	for _, log := range logs {
		if log.Time.IsZero() {
			c.Printf("%s: not cosigned yet", log.Origin)
		} else {
			c.Printf("%s: size %d, cosigned at %s", log.Origin, log.Size, log.Time.UTC().Format(time.RFC3339))
		}
		for _, refusal := range log.Refusals {
			c.Printf("  refused: %s", refusal)
		}
	}
	return errors.Join(err, cli.Result(c, struct {
		Key  string         `json:"key"`
		Logs []witnessd.Log `json:"logs"`
	}{key, logs}))
}

func runWitnessServe(c *cli.Context) (err error) {
	witness, err := witnessd.Open(witnessDir(c), time.Now)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, witness.Close()) }()
	var printing sync.Mutex
	witness.Warn = func(err error) {
		printing.Lock()
		defer printing.Unlock()
		c.Warnf("%s", cli.Message(err))
	}
	address := c.String("listen")
	if address == "" {
		address = defaultWitnessAddress
	}
	listener, err := new(net.ListenConfig).Listen(c.Ctx(), "tcp", address)
	if err != nil {
		return err
	}
	url := fmt.Sprintf("http://%s", listener.Addr())
	err = cli.Result(c, struct {
		Key string `json:"key"`
		URL string `json:"url"`
	}{witness.Key(), url})
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	c.Notef("Witnessing at %s", url)

	const patience = 30 * time.Second
	server := &http.Server{Handler: witness, ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: 16 << 10}
	ended := make(chan error, 1)
	go func() { ended <- server.Serve(listener) }()
	select {
	case err := <-ended:
		return err
	case <-c.Ctx().Done():
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return server.Shutdown(ctx)
}
