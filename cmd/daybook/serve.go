package main

import (
	"cmp"
	"errors"
	"log/slog"
	"path/filepath"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/service"
	"github.com/daybook-ledger/daybook/internal/app/site"
)

func serveCommand() *cli.Command {
	return &cli.Command{
		Name: "serve", Summary: "run the site: live ingest, closing, anchoring, an API and a console",
		Help: `It runs until it is interrupted, and logs to standard error. Other commands keep
working meanwhile. These flags override the [serve] and [mqtt] tables of daybook.toml.`,
		Examples: []string{"daybook serve", "daybook serve --listen :8737 --tls-cert cert.pem --tls-key key.pem --mqtt mqtt://127.0.0.1 --mqtt-topic 'frames/#'"},
		Flags: cli.Flags(
			listenFlag(),
			cli.String("tls-cert", "speak HTTPS, with the certificate chain in `PEM`"),
			cli.String("tls-key", "the certificate's key, in `PEM`"),
			cli.String("advertise", "tell other nodes to reach this one at `URL`"),
			cli.String("mqtt", "take frames from the broker at `URL`"),
			cli.Strings("mqtt-topic", "subscribe to the topic `FILTER`"),
			cli.String("close-delay", "close each day `DURATION` after midnight UTC, to wait for captures"),
			cli.Bool("no-close", "close no day, as while history is imported"),
		),
		Run: withSite(func(c *cli.Context, s *site.Site) error {
			return serve(c, s, func(url string) error {
				return cli.Result(c, struct {
					Site string `json:"site"`
					URL  string `json:"url"`
				}{s.ID(), url})
			})
		}),
	}
}

func listenFlag() ucli.Flag {
	return cli.String("listen", "listen on `HOST:PORT`, instead of "+service.DefaultListen)
}

func logger(c *cli.Context) *slog.Logger {
	if c.JSON {
		return slog.New(slog.NewJSONHandler(c.App.ErrWriter, nil))
	}
	return slog.New(slog.NewTextHandler(c.App.ErrWriter, nil))
}

// serve runs the site until a signal comes, and calls ready once it is listening.
func serve(c *cli.Context, s *site.Site, ready func(url string) error) error {
	settings, err := s.Settings()
	if err != nil {
		return err
	}
	web := &settings.Serve
	web.Listen, web.CloseDelay = cmp.Or(c.String("listen"), web.Listen), cmp.Or(c.String("close-delay"), web.CloseDelay)
	web.Advertise, web.NoClose = cmp.Or(c.String("advertise"), web.Advertise), web.NoClose || c.Bool("no-close")
	for flag, setting := range map[string]*string{"tls-cert": &web.TLSCert, "tls-key": &web.TLSKey} {
		if path := c.String(flag); path != "" {
			if *setting, err = filepath.Abs(path); err != nil {
				return err
			}
		}
	}
	settings.MQTT.URL = cmp.Or(c.String("mqtt"), settings.MQTT.URL)
	if c.IsSet("mqtt-topic") {
		settings.MQTT.Topics = c.StringSlice("mqtt-topic")
	}

	log := logger(c)
	svc, err := service.Listen(c.Ctx(), s, settings, log)
	if err != nil {
		return err
	}
	if tokens, _ := s.Tokens(); len(tokens) == 0 { // Run reports a ledger that has failed
		log.Warn(`there is no token yet; run "daybook token add --role admin", "--role ingest" for a gateway, or "--role relay" for a network server`)
	}
	if settings.Empty() {
		log.Warn("no channel is set, so days will close without outside evidence")
	}
	// A closed stdout must not keep a site from running.
	if err := errors.Join(ready(svc.URL), c.Stdout().Flush()); err != nil {
		log.Warn("printing the address failed", "error", err)
	}
	return svc.Run(c.Ctx())
}
