package server

import (
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestEachLineGetsItsFate(t *testing.T) {
	f := newFixture(t)
	frame := strings.TrimSpace(sitetest.Frames(steady, 1))
	timed := strings.TrimSpace(sitetest.At(sitetest.Time("2026-05-30T09:00:00Z"), sitetest.Frames(steady, 2)))
	got := decode[ingested](f.client(scrolls.IngestRole).post("/v1/frames?capture=true", frame+"\r\n\n"+frame+"\n"+timed).ok())
	for i := range got.Frames {
		Equal(t, "whether there is a detail", got.Frames[i].Detail != "", i > 0)
		got.Frames[i].Detail = ""
	}
	Equal(t, "the answer", got, ingested{
		Tally: scrolls.Tally{Accepted: 1, Rejected: 2, Reasons: map[scrolls.Reason]uint64{scrolls.ReplayDuplicate: 1, scrolls.ParseError: 1}},
		Frames: []frameFate{
			{Line: 1, Fate: "accepted", Frame: vtl.Sum([]byte(frame))},
			{Line: 3, Fate: "rejected", Frame: vtl.Sum([]byte(frame)), Stage: scrolls.StageReplay, Reason: scrolls.ReplayDuplicate},
			{Line: 4, Fate: "rejected", Frame: vtl.Sum([]byte(timed)), Stage: scrolls.StageParse, Reason: scrolls.ParseError},
		},
	})
	Equal(t, "the answer to no frames", f.admin.post("/v1/frames", "").ok().Body.String(), `{"accepted":0,"rejected":0,"reasons":{},"frames":[]}`+"\n")
}

func (c client) postEncoded(target, encoding, body string) answer {
	c.f.t.Helper()
	r := c.request(http.MethodPost, target, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl does
	r.Header.Set("Content-Encoding", encoding)
	return c.f.serve(r)
}

func TestGzipIsToldByHeaderOrByMagic(t *testing.T) {
	f := newFixture(t)
	f.admin.postEncoded("/v1/frames", "GZIP", gzipped(t, sitetest.Frames(steady, 1))).ok()
	f.admin.postEncoded("/v1/frames", "", gzipped(t, sitetest.Frames(steady, 2))+gzipped(t, sitetest.Frames(steady, 3))).ok()
	f.admin.postEncoded("/v1/frames", "identity", sitetest.Frames(steady, 4)).ok()
	Equal(t, "accepted", f.accepted(), 4)
}

func TestADamagedBodyCommitsNothing(t *testing.T) {
	f := newFixture(t)
	frames := sitetest.Frames(steady, 1, 2, 3)
	packed, before := gzipped(t, frames), f.commit()
	for n := range len(packed) {
		f.admin.postEncoded("/v1/frames", "gzip", packed[:n]).refused(badRequest)
	}
	badSum := []byte(packed)
	badSum[len(badSum)-8] ^= 1
	f.admin.post("/v1/frames", string(badSum)).refused(badRequest)
	f.admin.post("/v1/frames", packed+"more").refused(badRequest)
	f.admin.postEncoded("/v1/frames", "gzip", frames).refused(badRequest)
	f.admin.postEncoded("/v1/frames", "br", frames).refused(badEncoding)
	f.admin.postEncoded("/v1/documents?doc_id=x&filename=x", "gzip", packed).refused(badEncoding)
	cut := io.MultiReader(strings.NewReader(frames), iotest.ErrReader(io.ErrUnexpectedEOF))
	f.serve(f.admin.request(http.MethodPost, "/v1/frames", cut)).refused(badRequest)
	Equal(t, "the commit", f.commit(), before)
}

func TestRetriesCommitNoFrameTwice(t *testing.T) {
	f := newFixture(t)
	const frames = 200 // so that a retry falls both inside the window and behind it
	body := sitetest.Frames(steady, counters(1, frames)...)
	var acknowledged atomic.Uint64
	var senders sync.WaitGroup
	for range 8 {
		senders.Go(func() { acknowledged.Add(decode[ingested](f.admin.post("/v1/frames", body).ok()).Accepted) })
	}
	senders.Wait()
	Equal(t, "acknowledged", acknowledged.Load(), frames)
	f.site.Reopen()
	Equal(t, "accepted", f.accepted(), frames)
}

func TestALedgerThatCannotWriteIsUnavailable(t *testing.T) {
	f := newFixture(t)
	OK(t, f.site.Close())
	f.admin.post("/v1/frames", sitetest.Frames(steady, 1)).refused(unavailable)
	client{f: f}.get("/healthz").refused(unavailable)
	Equal(t, "writable", f.scraped()["daybook_ledger_writable"], "0")
}

func TestASenderIsNotToldWhatAPayloadHolds(t *testing.T) {
	f := newFixture(t)
	unfit := sitetest.Frame(steady, 1, `{"`+plaintext+`":1,"`+plaintext+`":2}`)
	Equal(t, "whether a gateway is told", f.client(scrolls.IngestRole).post("/v1/frames", unfit).ok().has(plaintext), false)
	Equal(t, "whether an admin is told", f.admin.post("/v1/frames", unfit).ok().has(plaintext), true)
}
