package console

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/verifier"
)

const (
	verifyPath = "/verify"
	verifyTime = 2 * time.Minute
)

func (c *console) verifyPage(v *visit) error {
	return render(c, v, http.StatusOK, "verify", "Verify evidence", struct {
		Trust []trustFile
		Limit int
	}{trustFiles, maxUploadSize >> 20})
}

// verify keeps nothing of an upload, and records nothing.
func (c *console) verify(v *visit) error {
	if v.r.ContentLength > maxUploadSize {
		return errUploadTooLarge
	}
	var result *verdict
	if err := c.uploads.run(v, func(ctx context.Context) error {
		return c.site.Scratch(func(dir string) error {
			u, err := v.receive(dir)
			if err == nil {
				result, err = c.judge(ctx, u)
			}
			return err
		})
	}); err != nil {
		return err
	}
	return render(c, v, http.StatusOK, "verdict", result.Headline, result)
}

func (c *console) judge(ctx context.Context, u *upload) (*verdict, error) {
	t, err := c.trustOf(u)
	if err != nil {
		return nil, err
	}
	if u.has(dataField) {
		t.opts.Data = u.path(dataField)
	}
	ctx, cancel := context.WithTimeout(ctx, verifyTime)
	defer cancel()
	report, err := verifier.Verify(ctx, u.path(evidenceField), t.opts)
	if _, disk := errors.AsType[*fs.PathError](err); disk || ctx.Err() != nil {
		return nil, errors.Join(err, ctx.Err())
	} else if err != nil {
		return nil, refuse(http.StatusUnprocessableEntity, "There is no verdict", sentence(u.shown(err.Error())),
			"Choose a day bundle as a zip archive, a ProofBundle, an Evidence Pack, a Guardian anchor or a timestamp.")
	}
	return newVerdict(report, u, t), nil
}

// A verdict is a report, bounded in length and free of the server's paths.
type verdict struct {
	Tone, Headline, Summary string
	File, Data, Kind        string
	Trust                   trust
	Strict                  bool
	Report                  *verifier.Report
	Failures, Warnings      head[string]
	Channels                []channelVerdict
	Checks                  []checkVerdict
	Days                    head[verifier.DayReport]
}

type channelVerdict struct {
	Name, Tone, Status, Detail string
}

type checkVerdict struct {
	Name           vtl.Check
	Result, Reason string
}

var kindNames = map[verifier.Kind]string{
	verifier.KindDayBundle: "Day bundle", verifier.KindProofBundle: "ProofBundle", verifier.KindGuardian: "Guardian anchor", verifier.KindTimestamp: "Timestamp",
	verifier.KindPack: "Evidence Pack",
}

func newVerdict(r *verifier.Report, u *upload, t trust) *verdict {
	out := &verdict{
		Summary: u.shown(r.Summary), File: u.names[evidenceField], Data: u.names[dataField], Kind: kindNames[r.Kind],
		Trust: t, Strict: t.opts.Strict, Report: r, Days: headOf(r.Days, rowsPerPage),
		Failures: lines(r.Failures, func(f verifier.Fault) string { return u.shown(f.String()) }), Warnings: lines(r.Warnings, u.shown),
	}
	vouched := false
	for _, channel := range []struct {
		id   verifier.Channel
		name string
	}{{verifier.TSA, "RFC 3161 timestamp"}, {verifier.OTS, "OpenTimestamps"}, {verifier.Peers, "Witnesses"}} {
		if state, known := r.Channels[channel.id]; known {
			row := judgeChannel(state)
			if r.Kind == verifier.KindPack { // section 9.3 of its profile bars the usual word
				row.Status = strings.Replace(row.Status, string(verifier.Verified), "proved", 1)
			}
			row.Name, row.Detail = channel.name, u.shown(row.Detail)
			out.Channels, vouched = append(out.Channels, row), vouched || row.Tone == "good"
		}
	}
	switch {
	case r.Overall != verifier.Success:
		out.Tone, out.Headline = "bad", "The evidence does not hold"
	case vouched:
		out.Tone, out.Headline = "good", "The evidence holds, and is independently timestamped"
	default:
		out.Tone, out.Headline = "wary", "The evidence is consistent, but no independent time is proved"
	}
	for _, check := range r.Executed {
		row := checkVerdict{Name: check, Result: "passed"}
		if slices.ContainsFunc(r.Failures, func(f verifier.Fault) bool { return f.Check == check }) {
			row.Result = "failed"
		}
		out.Checks = append(out.Checks, row)
	}
	for _, skipped := range r.Skipped {
		out.Checks = append(out.Checks, checkVerdict{skipped.Check, "skipped", u.shown(skipped.Reason)})
	}
	return out
}

func lines[T any](all []T, words func(T) string) head[string] {
	some := headOf(all, listLength)
	out := head[string]{More: some.More}
	for _, item := range some.Items {
		out.Items = append(out.Items, words(item))
	}
	return out
}

func judgeChannel(state verifier.ChannelState) channelVerdict {
	row := channelVerdict{Tone: "idle", Status: string(state.Status), Detail: state.Reason}
	if state.Status == verifier.Failed {
		row.Tone = "bad"
	}
	if state.Status != verifier.Verified {
		return row
	}
	row.Tone, row.Detail = "good", "It existed by "+vtl.TimeOf(state.Time).String()+", says "+state.Authority
	if state.Source != "" {
		row.Detail += "; the header is from " + state.Source
	} else if state.Witnesses == nil && !state.RevocationChecked {
		row.Detail += "; revocation was not checked"
	}
	if state.Independent == nil || !*state.Independent {
		row.Tone, row.Status = "wary", "verified, not independent"
	}
	return row
}
