package site

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/durable"
	"github.com/daybook-ledger/daybook/internal/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// LocalRootFile holds the embedded authority's root, for verify --tsa-root.
const LocalRootFile = "local-tsa.pem"

// A State is how far a subject has come on one channel.
type State string

// The states.
const (
	Anchored State = "anchored"
	Failed   State = "failed" // this time; the next run tries again
)

// An Anchoring is what a run of Anchor did for one subject on one channel.
type Anchoring struct {
	Subject scrolls.Subject `json:"subject"`
	Channel vtl.Channel     `json:"channel"`
	State   State           `json:"state"`
	Detail  string          `json:"detail"`
}

// Anchor does all that is due on the channels that settings name, and returns one
// Anchoring for each subject and channel that needed work. A channel's failure is
// no error: it shows in those, and the next run tries again.
func (s *Site) Anchor(ctx context.Context, settings Settings) ([]Anchoring, error) {
	roots, err := readRoots(settings.TSARoot)
	if err != nil {
		return nil, err
	}
	days, err := s.ClosedDays()
	if err != nil {
		return nil, err
	}
	run := tsaRun{site: s, embedded: settings.embedded()}
	if urls := settings.authorityURLs(); len(urls) > 0 {
		run.client = &tsa.Client{URLs: urls, Trust: tsa.Trust{Certificates: roots}}
	}
	var done []Anchoring
	for _, day := range days {
		anchoring, err := run.stamp(ctx, day)
		if anchoring != nil {
			done = append(done, *anchoring)
		}
		if err != nil {
			return done, err
		}
	}
	return done, nil
}

// ClosedDays describes every closed day, in order.
func (s *Site) ClosedDays() ([]projections.DaySummary, error) {
	days, err := s.Days()
	if err != nil {
		return nil, err
	}
	var closed []projections.DaySummary
	for _, day := range days {
		if day.Closed {
			summary, err := projections.Summarize(s.Ledger, day.Date)
			if err != nil {
				return nil, err
			}
			closed = append(closed, summary)
		}
	}
	return closed, nil
}

func readRoots(path string) ([]*x509.Certificate, error) {
	if path == "" {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots, err := tsa.ParseCertificates(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return roots, nil
}

type tsaRun struct {
	site     *Site
	client   *tsa.Client
	embedded bool
	down     error // why every authority failed; asking again for each day would only be slow

	local     *tsa.Authority
	localRoot *x509.Certificate
}

// stamp gets a day the best timestamp that it lacks, or returns nil if none is due.
func (r *tsaRun) stamp(ctx context.Context, day projections.DaySummary) (*Anchoring, error) {
	wantsOutside := r.client != nil && (day.Timestamp == nil || !day.Timestamp.Independent)
	wantsLocal := r.embedded && day.Timestamp == nil
	if !wantsOutside && !wantsLocal {
		return nil, nil
	}
	result := &Anchoring{Subject: scrolls.DaySubject(day.Date), Channel: vtl.ChannelTSA, State: Anchored}
	var stamp *scrolls.Timestamped
	var err error
	if wantsOutside && r.down == nil {
		var receipt tsa.Receipt
		if receipt, r.down = r.client.Stamp(ctx, day.SHA256); r.down == nil {
			stamp, err = r.site.RecordTimestamp(day.Date, receipt.URL, receipt.Response, r.client.Trust.Certificates)
		}
	}
	if err == nil {
		err = ctx.Err()
	}
	if stamp == nil && err == nil && wantsLocal {
		stamp, err = r.stampLocally(day)
	}
	switch {
	case err != nil:
		return nil, err
	case wantsOutside && r.down != nil && stamp != nil:
		result.State, result.Detail = Failed, "stamped only by the embedded authority, which is not independent: "+r.down.Error()
	case wantsOutside && r.down != nil:
		result.State, result.Detail = Failed, r.down.Error()
	case !stamp.Independent:
		result.Detail = fmt.Sprintf("%s by the embedded authority (not independent)", stamp.Time)
	case stamp.Root == nil:
		result.Detail = fmt.Sprintf("%s by %s (no root was named to check it against)", stamp.Time, stamp.Authority)
	default:
		result.Detail = fmt.Sprintf("%s by %s", stamp.Time, stamp.Authority)
	}
	return result, nil
}

func (r *tsaRun) stampLocally(day projections.DaySummary) (_ *scrolls.Timestamped, err error) {
	if r.local == nil {
		if r.local, r.localRoot, err = r.site.authority(); err != nil {
			return nil, err
		}
	}
	response, err := r.local.Stamp(day.SHA256, r.site.now())
	if err != nil {
		return nil, err
	}
	return r.site.RecordTimestamp(day.Date, Local, response, []*x509.Certificate{r.localRoot})
}

// authority returns the embedded authority and its root. It sees to it that
// LocalRootFile holds the root of every authority that the site has had.
func (s *Site) authority() (*tsa.Authority, *x509.Certificate, error) {
	authority, err := s.Authority()
	if err != nil {
		return nil, nil, err
	}
	var roots, last []byte
	for event, err := range s.Events(scrolls.Identity, s.Whole(scrolls.Identity)) {
		if err != nil {
			return nil, nil, err
		}
		if created, ok := event.Body.(*scrolls.AuthorityCreated); ok {
			last = created.Chain[len(created.Chain)-1]
			roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: last})...)
		}
	}
	if held, _ := os.ReadFile(s.Path(LocalRootFile)); !bytes.Equal(held, roots) {
		if err := durable.WriteBytes(s.Path(LocalRootFile), durable.Public, roots); err != nil {
			return nil, nil, err
		}
	}
	root, err := x509.ParseCertificate(last)
	return authority, root, err
}
