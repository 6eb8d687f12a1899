package server

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// padded fills text out with blank lines.
func padded(text string, size int) string {
	blank := strings.Repeat(" ", 1023) + "\n"
	return (text + strings.Repeat(blank, size/len(blank)+1))[:size]
}

func TestTheSizeOfFrames(t *testing.T) {
	f := newFixture(t)
	for name, body := range map[string]func(string) io.Reader{
		"of a stated length":   func(text string) io.Reader { return strings.NewReader(text) },
		"of no stated length":  func(text string) io.Reader { return io.MultiReader(strings.NewReader(text)) },
		"that unpacks to that": func(text string) io.Reader { return strings.NewReader(gzipped(t, text)) },
	} {
		before := f.accepted()
		text := padded(sitetest.Frames(steady, uint32(before)), maxBodySize+1)
		f.serve(f.admin.request(http.MethodPost, "/v1/frames", body(text))).refused(tooLarge)
		Equal(t, "accepted from too large a body "+name, f.accepted(), before)
		f.serve(f.admin.request(http.MethodPost, "/v1/frames", body(text[:maxBodySize]))).ok()
		Equal(t, "accepted from the largest body "+name, f.accepted(), before+1)
	}
}

func TestTheNumberOfLines(t *testing.T) {
	f := newFixture(t)
	for path, limit := range map[string]int{"/v1/frames": maxFrameLines, "/v1/explain": maxExplainLines} {
		before, body := f.commit(), strings.Repeat("\n", limit-1)+sitetest.Frames(steady, 1)
		f.admin.post(path, body+"x").refused(tooLarge)
		Equal(t, "the commit", f.commit(), before)
		f.admin.post(path, body).ok()
	}
}

func TestTheLimitsLeaveRoomForOneAnother(t *testing.T) {
	if shortest := len(sitetest.Frame(steady, 0, "{}")); shortest*maxFrameLines < maxBodySize {
		t.Errorf("frames of %d bytes run out of lines before they fill a body", shortest)
	}
	const bothForms = 2 * (maxBodySize + 1)
	if bothForms+maxFrameLines*lineCost > maxFrameMemoryOfToken || bothForms+maxExplainLines*lineCost > maxUploadMemoryOfToken {
		t.Error("the largest request would always be told to try again")
	}
}

func TestTheSizeOfOtherInput(t *testing.T) {
	f := stocked(t)
	audit := `{"date":"` + closedDay + `"}`
	f.admin.post("/v1/audits", padded(audit, maxJSONSize+1)).refused(tooLarge)
	f.admin.post("/v1/audits", padded(audit, maxJSONSize)).ok()

	file := padded("", maxBodySize+1)
	f.admin.post("/v1/documents?doc_id=x&filename=x", file).refused(tooLarge)
	f.admin.post("/v1/documents?doc_id=x&filename=x", file[1:]).expect(http.StatusCreated)

	f.admin.post("/v1/media?filename="+strings.Repeat("a", maxMediaName+1), photo(t)).refused(badRequest)
	f.admin.post("/v1/media?filename="+strings.Repeat("a", maxMediaName), photo(t)).expect(http.StatusCreated)

	reason := func(n int) string { return `{"reason":"` + strings.Repeat("é", n) + `"}` }
	f.admin.post("/v1/devices/2/resync", reason(site.MaxReason+1)).refused(badRequest)
	f.admin.post("/v1/devices/2/resync", reason(site.MaxReason)).ok()

	days := func(n scrolls.Date) string {
		return fmt.Sprintf(`{"class":"A","from":"%s","through":"%s"}`, closedDay, sitetest.Date(closedDay)+n-1)
	}
	f.admin.post("/v1/exports", days(maxExportDays+1)).refused(badRequest)
	f.admin.post("/v1/exports", days(maxExportDays)).refused(conflict) // for its open days, and not its length
}

func TestWorkInFlight(t *testing.T) {
	f := stocked(t)
	f.workerWait = 0
	const firstBuffer = 512
	other := f.client(scrolls.AdminRole)
	for _, c := range []struct {
		pool         *pool
		needs        int
		method, path string
		body         string
	}{
		{f.frameMemory, firstBuffer + lineCost, http.MethodPost, "/v1/frames", "junk"},
		{f.uploadMemory, firstBuffer + lineCost, http.MethodPost, "/v1/explain", "junk"},
		{f.jobs, 1, http.MethodGet, "/v1/devices", ""},
		{f.workers, 1, http.MethodGet, "/v1/status", ""},
	} {
		own := c.pool.lease(f.admin.ID)
		OK(t, own.take(c.pool.share-c.needs))
		f.admin.do(c.method, c.path, c.body).ok()
		OK(t, own.take(1))
		before := f.commit()
		f.admin.do(c.method, c.path, c.body).refused(overloaded)
		Equal(t, "the commit", f.commit(), before)

		var strangers []*lease
		fill := func(to int) {
			for c.pool.used < to {
				strangers = append(strangers, c.pool.lease(fmt.Sprint(len(strangers))))
				OK(t, strangers[len(strangers)-1].take(min(c.pool.share, to-c.pool.used)))
			}
		}
		fill(c.pool.size - c.needs)
		other.do(c.method, c.path, c.body).ok()
		fill(c.pool.size - c.needs + 1)
		other.do(c.method, c.path, c.body).refused(overloaded)
		other.get("/metrics").ok()

		for _, l := range append(strangers, own) {
			l.release()
		}
		Equal(t, "what is still held", c.pool.used, 0)
	}
}

func TestAJobWaitsForAWorker(t *testing.T) {
	f := newFixture(t)
	busy := f.workers.lease(f.admin.ID)
	OK(t, busy.take(maxWorkersOfToken))
	answered := make(chan answer)
	go func() { answered <- f.admin.get("/v1/status") }()
	Await(t, "the job to wait", func() bool {
		f.workers.mu.Lock()
		defer f.workers.mu.Unlock()
		return f.workers.freed != nil
	})
	busy.release()
	(<-answered).ok()
}

func TestTheRatesOfAToken(t *testing.T) {
	f := newFixture(t)
	for _, c := range []struct {
		access.Allowance
		method, path string
	}{
		{access.IngestRate, http.MethodPost, "/v1/frames"}, {access.ReadRate, http.MethodGet, "/v1/devices"}, {access.PostRate, http.MethodPost, "/v1/explain"},
	} {
		holder := f.client(scrolls.AdminRole)
		for _, allowed := range []int{c.Burst, c.PerSecond} {
			for range allowed - 1 {
				f.rates.Allow(holder.Token, c.Allowance)
			}
			holder.do(c.method, c.path, "").ok()
			holder.do(c.method, c.path, "").refused(rateLimited)
			f.admin.do(c.method, c.path, "").ok()
			f.advance(1)
		}
	}
}

func TestFailedSignInsLockOutNoGoodToken(t *testing.T) {
	f := newFixture(t)
	bad := client{f: f, secret: "wrong"}
	from := func(c client, address string) answer {
		r := c.request(http.MethodGet, "/v1/devices", nil)
		r.RemoteAddr = address
		return f.serve(r)
	}
	for i := range access.FailureRate.Burst {
		from(bad, fmt.Sprintf("[2001:db8::%x]:%d", i, 1000+i)).refused(unauthorized)
	}
	from(bad, "[2001:db8::ffff]:1").refused(rateLimited)
	from(f.admin, "[2001:db8::ffff]:1").ok()
	f.advance(1)
	from(bad, "[2001:db8::ffff]:1").refused(unauthorized)
}
