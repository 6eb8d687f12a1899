package server

import (
	"cmp"
	"fmt"
	"os"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

type exportArgs struct {
	From      *scrolls.Date         `json:"from"`
	Through   *scrolls.Date         `json:"through"`
	Class     string                `json:"class"`
	Records   projections.Layout    `json:"records"`
	Selection projections.Selection `json:"selection"`
	Reason    string                `json:"reason"`
	Recipient string                `json:"recipient"`
}

// options returns the bundle that is asked for, if the token may have it.
func (a exportArgs) options(token scrolls.Token) (opts projections.BundleOptions, err error) {
	class, err := vtl.ParseClass(a.Class)
	switch {
	case a.Class == "":
		return opts, missing("class")
	case err != nil:
		return opts, invalid(err)
	case !access.MayExport(token, class):
		return opts, refuse(forbidden, "this token may not be given Class %s; ask for one of %s", class, token.Classes)
	case class == vtl.ClassB && !a.Selection.Empty() && !access.MayChoose(token):
		return opts, refuse(forbidden, "choosing records takes Class A, since one could choose them all; send no selection, or ask the operator for those records")
	case a.From == nil:
		return opts, missing("from")
	}
	opts = projections.BundleOptions{
		From: *a.From, Through: *cmp.Or(a.Through, a.From), Class: class, Layout: a.Records, Selection: a.Selection, Reason: a.Reason,
	}
	if opts.Through-opts.From >= maxExportDays {
		return opts, refuse(badRequest, "a download holds at most %d days; ask for a shorter range", maxExportDays)
	}
	return opts, nil
}

func (s *server) export(c *call) error {
	args, err := readJSON[exportArgs](c)
	if err != nil {
		return err
	}
	opts, err := args.options(c.token)
	if err != nil {
		return err
	}
	by, err := s.startHandover(c, args.Recipient)
	if err != nil {
		return err
	}
	days := opts.From.String()
	if opts.Through != opts.From {
		days += "-to-" + opts.Through.String()
	}
	bundle := attachment{fmt.Sprintf("%s-%s-class-%s.zip", s.site.ID(), days, opts.Class), "application/zip"}
	return s.site.DownloadBundle(c.context(), opts, by, func(archive *os.File, exported site.Exported) error {
		access.SetWarnings(c.Header(), exported.Warnings)
		return bundle.send(c, archive)
	})
}
