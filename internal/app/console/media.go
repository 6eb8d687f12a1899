package console

import (
	"cmp"
	"context"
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
	Standing badge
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
	if err := c.replays.run(v, func(ctx context.Context) error {
		chains, err := c.site.ChainContexts(ctx, asOf.Number)
		if err != nil {
			return err
		}
		slices.Reverse(chains)
		p.Chains = headOf(chains, listLength)
		events, err := c.site.MediaIn(ctx, asOf, scrolls.Span{From: p.Older, To: end})
		for _, e := range slices.Backward(events) {
			p.Events = append(p.Events, mediaRow{e, vtl.TimeOf(e.Time.Time()), e.Timing(), badges[site.MediaStanding(e.Anchor)]})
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
	name := cmp.Or(string(opts.Event), string(opts.Collection), "chain-"+opts.Chain)
	return c.downloads.run(v, func(ctx context.Context) error {
		// The pack is written aside first, since its receipt comes after its last byte.
		return c.site.Spool(func(w io.Writer) error {
			pack, err := c.site.ExportPack(ctx, w, opts, v.request())
			if err == nil {
				c.warn(v, pack.Warnings, pack.Report)
			}
			return err
		}, v.fileSender(fmt.Sprintf("pack-%s-%s.json", name, cmp.Or(opts.Level, projections.Shareable)), "application/json"))
	})
}
