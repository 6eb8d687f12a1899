package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

const mediaPerPage = 50 // entries of the scroll, of which some are timestamps

type mediaPage struct {
	scrolls.MediaTally
	Chains       head[projections.ChainContext]
	Events       []mediaRow
	Newer, Older uint64 // where the pages beside this one end, or zero
}

type mediaRow struct {
	projections.MediaEvent
	At       scrolls.Time
	Timing   string
	Standing standing
}

func mediaStanding(t *projections.Timestamp) standing {
	if t != nil && !t.Trusted {
		return claimed
	}
	return standingOf(projections.Anchors{TSA: t})
}

// media shows a stretch of the provenance scroll, newest first.
func (c *console) media(v *visit) error {
	asOf := c.site.Latest()
	size := asOf.Head(string(scrolls.Provenance)).Size
	end, err := strconv.ParseUint(v.r.URL.Query().Get("before"), 10, 64)
	if err != nil || end > size {
		end = size
	}
	p := mediaPage{Older: end - min(end, mediaPerPage)}
	if end < size {
		p.Newer = end + mediaPerPage
	}
	if p.MediaTally, err = c.site.MediaTally(); err != nil {
		return err
	}
	if err := c.replays.pass(v, func(ctx context.Context) error {
		chains, err := projections.ChainContexts(ctx, c.site.Ledger, asOf.Number)
		if err != nil {
			return err
		}
		slices.Reverse(chains)
		p.Chains = headOf(chains, listLength)
		media, err := c.site.Media(ctx, asOf, scrolls.Span{From: p.Older, To: end})
		if err != nil {
			return err
		}
		events, err := projections.DescribeMedia(ctx, c.site.Ledger, media)
		for _, e := range slices.Backward(events) {
			p.Events = append(p.Events, mediaRow{e, vtl.TimeOf(e.Time.Time()), e.Timing(), mediaStanding(e.Anchor)})
		}
		return err
	}); err != nil {
		return err
	}
	return render(c, v, http.StatusOK, "media", "Media", p)
}

func (c *console) downloadPack(v *visit) error {
	form := v.r.PostForm
	opts := site.PackOptions{
		Event: scrolls.EventID(form.Get("event")), Collection: scrolls.CollectionID(form.Get("collection")), Chain: form.Get("chain"), Level: projections.Level(form.Get("level")),
	}
	if opts.Level != projections.Shareable && opts.Level != projections.Forensic {
		return badForm("a pack is shareable or forensic")
	}
	name := string(opts.Event) + string(opts.Collection)
	if (opts.Event != "") == (opts.Chain != "") {
		return badForm("a pack is of one event, or of one chain or collection")
	} else if name == "" {
		name, opts.Settings = "chain-"+opts.Chain, c.site.DownloadChannels(c.log)
	}
	err := c.downloads.pass(v, func(ctx context.Context) error {
		// The pack is written aside first, since its receipt comes after its last byte.
		return c.site.Spool(func(w io.Writer) error {
			_, err := c.site.ExportPack(ctx, w, opts, v.request())
			return err
		}, v.fileSender(fmt.Sprintf("pack-%s-%s.json", name, opts.Level), "application/json"))
	})
	switch {
	case errors.Is(err, scrolls.ErrNoMedia):
		return refuse(http.StatusNotFound, "There is no such media", "The ledger has no such event, sealed collection or chain.", "Choose one from the page of media.")
	case errors.Is(err, scrolls.ErrDeleted):
		return refuse(http.StatusConflict, "The capture has been deleted", "A deleted capture has no pack of its own.", "Take the pack of its chain, which shows the deletion.")
	case errors.Is(err, projections.ErrLocation):
		return refuse(http.StatusConflict, "The pack cannot be shareable", "An event in it reveals a location, which a shareable pack may not.", "Take the forensic pack, and mind who sees it.")
	}
	return err
}
