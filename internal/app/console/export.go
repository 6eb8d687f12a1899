package console

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (c *console) downloadBundle(v *visit) error {
	opts, err := v.bundleOptions()
	if err != nil {
		return err
	}
	return c.downloads.run(v, func(ctx context.Context) error {
		send := v.fileSender(fmt.Sprintf("%s-%s-class-%s.zip", c.site.ID(), opts.From, opts.Class), "application/zip")
		return c.site.DownloadBundle(ctx, opts, v.request(), func(archive *os.File, exported site.Exported) error {
			c.warn(v, exported.Warnings, site.AnchorReport{})
			return send(archive)
		})
	})
}

func (v *visit) bundleOptions() (opts projections.BundleOptions, err error) {
	form := v.r.PostForm
	if opts.From, err = v.date(); err != nil {
		return opts, err
	}
	opts.Through, opts.Reason = opts.From, strings.TrimSpace(form.Get("reason"))
	if opts.Class, err = vtl.ParseClass(form.Get("class")); err != nil {
		return opts, badForm("the class must be A, B or C")
	}
	if !access.MayExport(v.token, opts.Class) {
		return opts, notAllowed("a token with Class " + string(opts.Class))
	}
	if opts.Selection, err = selection(form, opts.From); err != nil {
		return opts, err
	}
	if !opts.Selection.Empty() && !access.MayChoose(v.token) {
		return opts, notAllowed("a token with Classes A and B to choose records")
	}
	return opts, nil
}

func selection(form url.Values, date scrolls.Date) (s projections.Selection, err error) {
	for text := range strings.FieldsFuncSeq(form.Get("devices"), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		id, err := parseDevice(text)
		if err != nil {
			return s, err
		}
		s.Devices = append(s.Devices, id)
	}
	if s.From, err = timeOn(date, form.Get("from")); err == nil {
		s.Until, err = timeOn(date, form.Get("until"))
	}
	return s, err
}

// timeOn reads a time of day, and returns nil for no text.
func timeOn(date scrolls.Date, text string) (*scrolls.Time, error) {
	if text == "" {
		return nil, nil
	}
	t, err := time.Parse("2006-01-02 15:04", date.String()+" "+text)
	if err != nil {
		return nil, badForm("a time is its hour and minute in UTC, like 14:30")
	}
	return new(vtl.TimeOf(t)), nil
}

func (v *visit) auditOptions() projections.AuditOptions {
	return projections.AuditOptions{Contents: access.Has(v.token, access.Contents)}
}

func (c *console) downloadAudit(v *visit) error {
	date, err := v.date()
	if err != nil {
		return err
	}
	var audit *projections.Audit
	if err := c.replays.run(v, func(ctx context.Context) (err error) {
		if audit, err = c.site.Audit(ctx, date, v.auditOptions(), v.request()); err != nil {
			return err
		}
		return damaged(audit)
	}); err != nil {
		return err
	}
	return v.sendWritten(fmt.Sprintf("%s-%s-audit.html", c.site.ID(), date), "text/html; charset=utf-8", audit.WriteHTML)
}
