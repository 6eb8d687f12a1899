package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/source/table"
)

const (
	importPath    = "/import"
	maxImportSize = 32 << 20
)

// importAnswers are what the form has been told of a file.
type importAnswers struct {
	table.Options
	ChangeZone, TrustTimes bool
}

func readAnswers(form url.Values) importAnswers {
	text := func(name string) string { return strings.TrimSpace(form.Get(name)) }
	return importAnswers{
		Options: table.Options{
			Device: text("device"), Zone: text("zone"), DateOrder: text("date-order"), Encoding: text("encoding"),
			Decimal: text("decimal"), Sheet: form.Get("sheet"), AnyOrder: form.Has("any-order"),
		},
		ChangeZone: form.Has(site.ChangeZoneFlag), TrustTimes: form.Has("trust-times"),
	}
}

type importPage struct {
	File    pendingFile
	Answers importAnswers
	// One of these three is set.
	Question *site.QuestionError
	Fault    string
	Result   *site.Imported
}

// Asks reports whether the form should show a field at once.
func (p importPage) Asks(flag string) bool { return p.Question != nil && p.Question.Flag == flag }

func (c *console) importForm(v *visit) error {
	return render(c, v, http.StatusOK, "import", "Import readings", maxImportSize>>20)
}

// uploadImport keeps a file for its sender, and shows what importing it would do.
func (c *console) uploadImport(v *visit) error {
	var file pendingFile
	if err := c.uploads.run(v, func(context.Context) error {
		part, err := v.parts.NextPart()
		if err != nil || part.FileName() == "" {
			return badForm("no file was chosen")
		}
		content, err := io.ReadAll(io.LimitReader(part, maxImportSize+1))
		if err != nil {
			return refuse(http.StatusBadRequest, "The upload did not arrive whole", "It was cut short, was malformed, or was too slow.", "Send it again.")
		}
		if len(content) > maxImportSize {
			return refuse(http.StatusRequestEntityTooLarge, "The upload is too large", fmt.Sprintf("The limit is %d MiB.", maxImportSize>>20), `Give it to "daybook import", which has no such limit.`)
		}
		file = c.pendingFiles.keep(v.token.ID, shorten(part.FileName(), 120), content, c.site.Now())
		return nil
	}); err != nil {
		return err
	}
	return c.showImport(v, importPage{File: file}, true)
}

func (c *console) previewImport(v *visit) error { return c.continueImport(v, true) }

func (c *console) confirmImport(v *visit) error { return c.continueImport(v, false) }

func (c *console) continueImport(v *visit, dryRun bool) error {
	file, ok := c.pendingFiles.find(v.token.ID, v.r.PostForm.Get("file"), c.site.Now())
	if !ok {
		return refuse(http.StatusConflict, "The file is no longer here", "The console keeps a file for an hour, and only your latest.", "Choose it again under Import. Nothing is recorded twice.")
	}
	return c.showImport(v, importPage{File: file, Answers: readAnswers(v.r.PostForm)}, dryRun)
}

func (c *console) showImport(v *visit, p importPage, dryRun bool) error {
	request := site.ImportRequest{
		Files: []site.InputFile{site.FileOf(p.File.Name, p.File.content)},
		Table: p.Answers.Options, ChangeZone: p.Answers.ChangeZone, TrustTimes: p.Answers.TrustTimes,
		By: string(v.token.DID), Actor: v.request(), DryRun: dryRun,
	}
	var result site.Imported
	err := c.replays.run(v, func(ctx context.Context) (err error) {
		if !dryRun { // closing the tab must not leave the file half recorded
			ctx = context.WithoutCancel(ctx)
		}
		result, err = c.site.Import(ctx, request)
		return err
	})
	status := http.StatusOK
	switch refusal, refused := site.AsRefusal(err); {
	case refused:
		status = refusalPages[refusal.Kind].status
		if p.Question, _ = errors.AsType[*site.QuestionError](err); p.Question == nil {
			p.Fault = refusal.Message
		}
	case err != nil:
		return err
	default:
		p.Result = &result
		access.SetWarnings(v.w.Header(), result.Warnings)
	}
	return render(c, v, status, "imported", "Import readings", p)
}
