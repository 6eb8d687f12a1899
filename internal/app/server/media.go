package server

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

type mediaList struct {
	Events []projections.MediaEvent `json:"events"`
}

func (s *server) listMedia(c *call) error {
	query, err := c.query("chain", "collection", "date")
	if err != nil {
		return err
	}
	filter := projections.MediaFilter{Chain: query.Get("chain"), Collection: scrolls.CollectionID(query.Get("collection"))}
	if query.Has("date") {
		date, err := scrolls.ParseDate(query.Get("date"))
		if err != nil {
			return invalid(err)
		}
		filter.Date = &date
	}
	if err := s.startWork(c); err != nil {
		return err
	}
	events, err := s.site.ListMedia(c.context(), filter)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, mediaList{events})
}

// addMedia signs a capture in the main chain, and leaves the stamping to the scheduler.
func (s *server) addMedia(c *call) error {
	query, err := c.query("filename", "collection")
	if err != nil {
		return err
	}
	name, opts := query.Get("filename"), scrolls.MediaOptions{Collection: scrolls.CollectionID(query.Get("collection"))}
	if len(name) > maxMediaName || !utf8.ValidString(name) {
		return refuse(badRequest, "a file name must be UTF-8 of at most %d bytes; send another, or none", maxMediaName)
	}
	if err := opts.Check(); err != nil {
		return invalid(err)
	}
	content, err := readFile(c)
	if err == nil {
		err = s.startWork(c)
	}
	if err != nil {
		return err
	}
	file, err := scrolls.InspectMedia(bytes.NewReader(content), name)
	if err != nil {
		return invalid(err)
	}
	added, err := s.site.AddCaptures(c.context(), []scrolls.MediaFile{file}, opts)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusCreated, struct {
		mediaList
		Warnings site.Warnings `json:"warnings"`
	}{mediaList{added.Events}, added.Warnings})
}

type packArgs struct {
	Event      scrolls.EventID      `json:"event_id"`
	Collection scrolls.CollectionID `json:"collection"`
	Chain      string               `json:"chain"`
	Level      projections.Level    `json:"level"`
	NoAnchor   bool                 `json:"no_anchor"`
	Recipient  string               `json:"recipient"`
}

func (s *server) exportPack(c *call) error {
	args, err := readJSON[packArgs](c)
	if err != nil {
		return err
	}
	by, err := s.startHandover(c, args.Recipient)
	if err != nil {
		return err
	}
	opts := site.PackOptions{Event: args.Event, Collection: args.Collection, Chain: args.Chain, Level: args.Level, Channels: site.UnlessDeclined(args.NoAnchor)}
	name := cmp.Or(string(opts.Event), string(opts.Collection), opts.Chain)
	return s.spool(c, attachment{"pack-" + name + ".json", jsonType}, func(w io.Writer) error {
		pack, err := s.site.ExportPack(c.context(), w, opts, by)
		if err == nil {
			s.logFaults(pack.Report)
			access.SetWarnings(c.Header(), pack.Warnings)
		}
		return err
	})
}
