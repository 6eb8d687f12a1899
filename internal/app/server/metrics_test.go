package server

import (
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
)

// scraped returns each series' value.
func (f *fixture) scraped() map[string]string {
	f.t.Helper()
	values := make(map[string]string)
	for line := range strings.Lines(f.admin.get("/metrics").ok().Body.String()) {
		i := strings.LastIndex(line, " ")
		values[line[:i]] = strings.TrimSpace(line[i:])
	}
	return values
}

func TestMetricsCountFramesFromAnySource(t *testing.T) {
	f := stocked(t)
	Must(f.intake.Frames([]byte(sitetest.Frames(steady, 6, 6))))(t)
	f.admin.get("/v1/days/" + closedDay).ok()
	f.admin.get("/v1/made-up").refused(notFound)
	got := f.scraped()
	for series, want := range map[string]string{
		`daybook_frames_total{fate="accepted",reason=""}`:                          "7",
		`daybook_frames_total{fate="rejected",reason="replay_duplicate"}`:          "1",
		`daybook_frames_total{fate="rejected",reason="day_closed"}`:                "0",
		`daybook_http_request_duration_seconds_count{route="GET /v1/days/{date}"}`: "1",
		`daybook_http_requests_total{route="unknown",status="404"}`:                "1",
		`daybook_devices_stuck`:   "1",
		`daybook_frames_held`:     "1",
		`daybook_ledger_writable`: "1",
	} {
		Equal(t, series, got[series], want)
	}
}

func TestAgesFollowEachDay(t *testing.T) {
	f := newFixture(t)
	ages := func(when string, want ...string) {
		t.Helper()
		got := f.scraped()
		Equal(t, "ages "+when, []string{
			got["daybook_oldest_unclosed_day_age_seconds"], got["daybook_oldest_unanchored_day_age_seconds"], got["daybook_oldest_not_independent_day_age_seconds"],
		}, want)
	}
	const halfADay, aDayMore = "43200", "129600"
	ages("with no record", "0", "0", "0")
	f.site.Capture(sitetest.At(sitetest.Time("2026-05-31T09:00:00Z"), sitetest.Frames(steady, 2)))
	ages("with an ended day", halfADay, halfADay, halfADay)
	f.site.Capture(sitetest.At(sitetest.Time("2026-05-30T09:00:00Z"), sitetest.Frames(steady, 1)))
	ages("with an earlier one", aDayMore, aDayMore, aDayMore)
	f.admin.post("/v1/days/2026-05-30/close", "").ok()
	ages("with that one closed", halfADay, aDayMore, aDayMore)
	f.site.CloseAndStamp()
	ages("with the site's own stamps", "0", "0", aDayMore)
	Must(f.site.Anchor(t.Context(), site.Settings{TSA: []string{tsatest.NewServer(t).URL}}))(t)
	ages("with another's stamps", "0", "0", "0")
}
