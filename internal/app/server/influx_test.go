package server

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	v1 "github.com/influxdata/influxdb1-client/v2"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source/influx"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

const writeV1, writeV2 = "/write?db=home", "/api/v2/write?org=site&bucket=home"

var pointTime = sitetest.Time(closedDay + "T09:00:00Z").UTC()

func aPoint(n int) string {
	return fmt.Sprintf("fridge,room=north temp=%d.5 %d\n", n, pointTime.Add(time.Duration(n)*time.Second).UnixNano())
}

func (a answer) written() {
	a.t.Helper()
	Equal(a.t, "the body", a.expect(http.StatusNoContent).Body.String(), "")
}

// refusedWrite returns the words of an error in JSON, which clients of both versions can read.
func (a answer) refusedWrite(status int) error {
	a.t.Helper()
	problem := decode[map[string]string](a.expect(status))
	Equal(a.t, "the error of version 1", problem["error"], problem["message"])
	return errors.New(problem["message"])
}

// kept requires the answer after which each client that can retry does.
func (a answer) kept() {
	a.t.Helper()
	words := a.refusedWrite(http.StatusServiceUnavailable).Error()
	Equal(a.t, "Retry-After", a.Header().Get("Retry-After"), "10")
	Equal(a.t, "it makes clients give up", strings.Contains(words, "partial write") || strings.Contains(words, "unable to parse"), false)
}

func TestWritesAsClientsSendThem(t *testing.T) {
	f := newFixture(t)
	sender, n := f.client(scrolls.RelayRole), 0
	for _, target := range []string{writeV1, writeV2} {
		for _, signIn := range []func(*http.Request){
			func(*http.Request) {},
			func(r *http.Request) { r.Header.Set("Authorization", "Token "+sender.secret) },
			func(r *http.Request) { r.Header.Set("Authorization", "Token user:"+sender.secret) },
			func(r *http.Request) { r.SetBasicAuth("anyone", sender.secret) },
		} {
			n++
			r := sender.request(http.MethodPost, target, strings.NewReader(gzipped(t, aPoint(n))))
			r.Header.Set("Content-Encoding", "gzip")
			signIn(r)
			f.serve(r).written()
			sender.post(target, aPoint(n)).written()
		}
		before := f.commit()
		sender.post(target, "").written()
		sender.post(target, "\n").written()
		Equal(t, "the commit after empty writes", f.commit(), before)
	}
	client{f: f}.post(writeV1+"&u=anyone&p="+sender.secret, aPoint(9)).written()
	client{f: f}.post(writeV2+"&p="+sender.secret, aPoint(9)).expect(http.StatusUnauthorized)
	sender.post(writeV2+"&precision=s", fmt.Sprint("fridge,room=north temp=1.5 ", pointTime.Unix()+1)).written()
	sender.post(writeV1, fmt.Sprintf(`{"metrics":[{"name":"fridge","tags":{"room":"north"},"fields":{"temp":2.5},"timestamp":%d}]}`, pointTime.Unix()+2)).written()
	Equal(t, "records", f.accepted(), 9)

	first := sitetest.Records(t, f.site.Ledger)[0]
	Equal(t, "the first", fmt.Sprintf("%s %s %s", first.Name, first.Values(), first.OwnTime), fmt.Sprintf(`fridge north {"temp":1.5} %s`, pointTime.Add(time.Second)))
	Equal(t, "who vouched", first.Relayed.Voucher, relay.Voucher{Way: relay.ByWebhook, By: string(sender.DID)})
	Equal(t, "the log has the token", strings.Contains(f.logged.String(), sender.secret), false)

	for _, method := range []string{http.MethodGet, http.MethodHead} {
		client{f: f}.do(method, "/ping", "").written()
	}
	Fails(t, sender.post(writeV2+"&precision=d", aPoint(10)).refusedWrite(http.StatusBadRequest), "not a precision")
	sender.post("/query", "q=CREATE+DATABASE+%22home%22").ok()
	Fails(t, sender.post("/query", "q=DROP+DATABASE+home").refusedWrite(http.StatusBadRequest), "answers no queries")
}

func TestInfluxDBsClientOfVersion1(t *testing.T) {
	f := newFixture(t)
	web := httptest.NewServer(f)
	defer web.Close()
	c := Must(v1.NewHTTPClient(v1.HTTPConfig{Addr: web.URL, Username: "anyone", Password: f.admin.secret, WriteEncoding: v1.GzipEncoding}))(t)
	_, _, err := c.Ping(0)
	OK(t, err)
	OK(t, Must(c.Query(v1.NewQuery(`CREATE DATABASE "home"`, "", "")))(t).Error())
	for _, precision := range []string{"ns", "ms", "s", "m", "h"} {
		batch := Must(v1.NewBatchPoints(v1.BatchPointsConfig{Database: "home", Precision: precision}))(t)
		batch.AddPoint(Must(v1.NewPoint("cold store", map[string]string{"a,b": "c=d"}, map[string]any{"note": "\"a\"\nb\\"}, pointTime))(t))
		OK(t, c.Write(batch))
	}
	records := sitetest.Records(t, f.site.Ledger)
	Equal(t, "records", len(records), 1)
	Equal(t, "the record", fmt.Sprintf("%s %s %s", records[0].Name, records[0].Values(), records[0].OwnTime), `cold store c=d {"note":"\"a\"\nb\\"} `+pointTime.String())
}

func TestABadLineCostsNoOther(t *testing.T) {
	f := newFixture(t)
	for i, target := range []string{writeV1, writeV2} {
		a := f.admin.post(target, aPoint(2*i)+`fridge note="`+plaintext+"\n"+aPoint(2*i+1))
		Fails(t, a.refusedWrite(http.StatusBadRequest), "partial write: 1 of 3 points rejected; the first: line 2")
		Equal(t, "it quotes the line", a.has(plaintext) || strings.Contains(f.logged.String(), plaintext), false)
	}
	tally := Must(f.site.Tally())(t)
	Equal(t, "records and rejections", [2]uint64{tally.Accepted, tally.Rejected}, [2]uint64{4, 2})

	OK(t, f.site.Ledger.Revoke(scrolls.Cause{}, 10_001))
	f.admin.post(writeV2, aPoint(9)).written()
}

func TestNoClientDropsWhatItCouldRetry(t *testing.T) {
	for _, target := range []string{writeV1, writeV2} {
		f := newFixture(t)
		before, send := f.commit(), func(body io.Reader) answer { return f.serve(f.admin.request(http.MethodPost, target, body)) }
		send(iotest.ErrReader(os.ErrDeadlineExceeded)).kept()
		send(io.MultiReader(strings.NewReader(aPoint(1)), iotest.ErrReader(io.ErrUnexpectedEOF))).kept()

		const firstBuffer = 512
		held := f.frameMemory.lease(f.admin.ID)
		OK(t, held.take(f.frameMemory.share-firstBuffer-lineCost))
		f.admin.post(target, aPoint(1)).kept()
		held.release()

		for f.rates.Allow(f.admin.Token, access.IngestRate) {
		}
		f.admin.post(target, aPoint(1)).kept()

		stranger := client{f: f, secret: "wrong"}
		for range access.FailureRate.Burst {
			stranger.post(target, aPoint(1)).expect(http.StatusUnauthorized)
		}
		stranger.post(target, aPoint(1)).kept()
		Equal(t, "the commit", f.commit(), before)
	}
}

func TestVersion1RefusesInPlainText(t *testing.T) {
	f := newFixture(t)
	for status, c := range map[int]client{http.StatusUnauthorized: {f: f, secret: "wrong"}, http.StatusForbidden: f.client(scrolls.IngestRole)} {
		body := c.post(writeV1, aPoint(1)).expect(status).Body.Bytes()
		Equal(t, "Telegraf would drop the batch", len(body) == 0 || jsontext.Value(body).IsValid(), false)
		Fails(t, c.post(writeV2, aPoint(1)).refusedWrite(status), "token")
	}
}

func TestAWriterOfAnOlderReleaseIsNoWriter(t *testing.T) {
	f := newFixture(t)
	older := httptest.NewServer(http.NotFoundHandler())
	defer older.Close()
	c := &call{ResponseWriter: httptest.NewRecorder(), request: f.admin.request(http.MethodPost, writeV2, strings.NewReader(aPoint(1))), dialect: influxV2}
	Equal(t, "the problem", f.problemOf(f.forward(c, &replica.Holder{URL: older.URL})), errNoWriter)
}

func TestTheLimitsOfAWrite(t *testing.T) {
	f := newFixture(t)
	for limit, body := range map[int]func(n int) string{
		influx.MaxPoints: func(n int) string { return strings.Repeat(aPoint(1), n) },
		maxBodySize:      func(n int) string { return gzipped(t, padded(aPoint(2), n)) },
	} {
		before := f.commit()
		Fails(t, f.admin.post(writeV2, body(limit+1)).refusedWrite(http.StatusRequestEntityTooLarge), "past the limit")
		Equal(t, "the commit", f.commit(), before)
		f.admin.post(writeV2, body(limit)).written()
	}
	if 3*(maxBodySize+1)+influx.MaxPoints*lineCost > maxFrameMemoryOfToken {
		t.Error("the largest write would always be told to try again")
	}
}

func TestPastTheLimitOfDevicesATagIsBlamed(t *testing.T) {
	f := newFixture(t)
	f.admin.post(writeV2, aPoint(1)).written()
	var flood strings.Builder
	for i := range 4999 {
		fmt.Fprintf(&flood, "door,room=%d,request=%d open=1\n", i%3, i)
	}
	f.admin.post(writeV2, flood.String()).written()
	const blame = `the tag "request" of "door" has 4,999 values`
	Fails(t, f.admin.post(writeV2, "freezer,room=1 temp=-18\n"+aPoint(2)).refusedWrite(http.StatusBadRequest), blame)
	Equal(t, "records", f.accepted(), 5001)
	Equal(t, "the log says so", strings.Contains(f.logged.String(), "has 4,999 values"), true)
}
