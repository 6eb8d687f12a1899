package server

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

const chirpStackHook, thingsStackHook = "/v1/sources/chirpstack?event=up", "/v1/sources/tts"

func anUplink(device int, counter uint32) sitetest.Uplink {
	u := sitetest.NewUplink(device, counter, sitetest.Time(closedDay+"T09:00:00Z").UTC().Add(time.Duration(counter)*time.Minute))
	u.Values = `{"note":"` + plaintext + `"}`
	return u
}

func TestWebhooksGiveEachVectorItsFate(t *testing.T) {
	for server, hook := range map[relay.Source]string{relay.ChirpStack: chirpStackHook, relay.ThingsStack: thingsStackHook} {
		f := newFixture(t)
		sender, vectors := f.client(scrolls.RelayRole), sitetest.LoRaWANVectors(t, server)
		for _, v := range vectors {
			got := decode[site.Relayed](sender.post(hook, v.Event).ok())
			counts := map[relay.Fate]uint64{relay.Accepted: got.Accepted, relay.Duplicate: got.Duplicates, relay.Conflict: got.Conflicts, relay.Ignored: got.Ignored}
			Equal(t, v.Event, [2]uint64{counts[v.Fate], got.Accepted + got.Duplicates + got.Conflicts + got.Ignored}, [2]uint64{1, 1})
		}
		Equal(t, "the same from a file", f.site.ImportLog(string(ReadFile(t, Vector("lorawan", string(server)+".ndjson")))).Tally, relay.Tally{Duplicates: 224})
		sitetest.CheckLoRaWANRecords(t, f.site.Ledger)
		Equal(t, "who vouched", sitetest.Records(t, f.site.Ledger)[0].Relayed.Voucher, relay.Voucher{Way: relay.ByWebhook, By: string(sender.DID)})
		Equal(t, "warnings of ciphertext in the log", strings.Count(f.logged.String(), "still encrypted"), 1)
		Equal(t, "the metric", f.admin.get("/metrics").has(`daybook_relayed_total{fate="conflict"} 1`), true)
	}
}

func TestAWebhookOfTheWrongShapeSaysWhatToChange(t *testing.T) {
	f := newFixture(t)
	const protobuf = "\n$57433366-50a6-4dc2-8145-2df1bbc70d9e\x12\x0c\x08\xf9\xbe\xac\xa3\x06"
	tts := anUplink(1, 1).Event(relay.ThingsStack)
	for i, c := range []struct{ hook, body, mentions string }{
		{chirpStackHook, protobuf, "payload encoding to JSON"},
		{thingsStackHook, "\n{\n\x04dev1\x12\x06", "webhook's format to JSON"},
		{chirpStackHook, `{"applicationID":"1","devEUI":"AQIDBAUGBwg=","rxInfo":[],"fCnt":1}`, "upgrade to ChirpStack v4"},
		{chirpStackHook, tts, "its format is tts"},
		{thingsStackHook, "[" + tts + "]", "daybook import"},
		{thingsStackHook, "", "it is empty"},
		{thingsStackHook, sitetest.Frames(steady, 1), "/v1/frames"},
	} {
		a := f.admin.post(c.hook, c.body)
		a.refused(badRequest)
		Equal(t, a.Body.String(), a.has(c.mentions), true)
		Equal(t, "rejections", Must(f.site.Tally())(t).Rejected, uint64(i+1))
	}
	before := f.commit()
	astray := f.admin.post("/v1/frames", tts)
	astray.refused(badRequest)
	Equal(t, astray.Body.String(), astray.has("/v1/sources/tts"), true)
	f.admin.post(thingsStackHook, strings.Repeat(" ", 256<<10)+tts).refused(tooLarge)
	Equal(t, "the commit", f.commit(), before)
	Equal(t, "records", f.accepted(), 0)
}

func TestWebhooksAsServersSendThem(t *testing.T) {
	f := newFixture(t)
	for i, target := range []string{thingsStackHook + "/", thingsStackHook + "/uplink", thingsStackHook + "/a/b?c=d"} {
		f.admin.post(target, anUplink(1, uint32(i)).Event(relay.ThingsStack)).ok()
	}
	f.admin.post(thingsStackHook+"s", "").refused(notFound)
	f.admin.post("/v1/sources/chirpstack?event=up&event=up", gzipped(t, anUplink(1, 3).Event(relay.ChirpStack))).ok()
	Equal(t, "records", f.accepted(), 4)

	// No server sends again, so bytes whose values are unfit are still recorded.
	unfit := anUplink(1, 4)
	unfit.Values = `{"n":1e999}`
	Equal(t, "it warns", f.admin.post(chirpStackHook, unfit.Event(relay.ChirpStack)).ok().has("too large for a 64-bit float"), true)
	Equal(t, "records", f.accepted(), 5)

	// A server that gets errors may stop sending for every device.
	OK(t, f.site.Ledger.Revoke(scrolls.Cause{}, 10_001))
	Equal(t, "a revoked device", decode[site.Relayed](f.admin.post(chirpStackHook, anUplink(1, 5).Event(relay.ChirpStack)).expect(http.StatusOK)).Rejected, 1)
}

func TestPlainJSONIsNamedByItsPath(t *testing.T) {
	f := newFixture(t)
	const hook, dated = "/v1/sources/json/cold%20store", `{"t":4.5,"last_seen":"` + closedDay + `T09:00:00Z"}`
	for _, body := range []string{dated, dated, `{"t":5}`, padded(`{"t":5}`, maxWebhookSize), `{}`} {
		f.admin.post(hook, body).ok()
	}
	f.admin.post(hook, padded(`{"t":5}`, maxWebhookSize+1)).refused(tooLarge)
	f.admin.post(hook, "4.5").refused(badRequest)
	f.admin.post("/v1/sources/json/", dated).refused(notFound)
	var readings []string
	for _, r := range sitetest.Records(t, f.site.Ledger) {
		readings = append(readings, r.Name+" "+string(r.Values()))
	}
	Equal(t, "readings", readings, []string{`cold store {"t":4.5}`, `cold store {"t":5}`, `cold store {"t":5}`})
	Equal(t, "points sent as frames", f.admin.post("/v1/frames", aPoint(1)).expect(http.StatusBadRequest).has("/api/v2/write"), true)
}

func TestExplainFindsAnUplinkInEitherForm(t *testing.T) {
	f := stocked(t)
	again, changed := anUplink(1, 1), anUplink(1, 1)
	again.Time, changed.Data = again.Time.Add(time.Second), []byte("other")
	var log string
	for _, u := range []sitetest.Uplink{anUplink(1, 1), again, changed, anUplink(2, 2), anUplink(1, 9), anUplink(3, 1)} {
		log += u.Event(relay.ThingsStack)
	}
	var fates []string
	for _, x := range decode[struct {
		Frames []struct {
			Fate string `json:"fate"`
		} `json:"frames"`
	}](f.admin.post("/v1/explain", log+`{"downlinks":[]}`).ok()).Frames {
		fates = append(fates, x.Fate)
	}
	Equal(t, "fates", fates, []string{"accepted", "duplicate", "unseen", "rejected", "unseen", "unseen", "ignored"})
	f.admin.post("/v1/explain", log+"{").refused(badRequest)
}
