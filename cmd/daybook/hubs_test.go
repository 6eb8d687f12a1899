package main

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	influxdb "github.com/influxdata/influxdb-client-go/v2"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func (n *node) relayToken() string {
	return strings.TrimSpace(daybook(n.tb, 0, "token", "add", "--role", "relay", "--dir", n.dir))
}

// readingsOf returns the name and values of each record in a folder that no server has open.
func readingsOf(t *testing.T, dir string) (readings []string) {
	s := sitetest.Wrap(t, Must(site.Open(t.Context(), dir, site.Options{}))(t))
	for _, r := range sitetest.Records(t, s.Ledger) {
		readings = append(readings, fmt.Sprintf("%s %s", r.Name, r.Values()))
	}
	OK(t, s.Close())
	return readings
}

func numberedPoint(n int) *write.Point {
	return influxdb.NewPointWithMeasurement("fridge").AddTag("room", fmt.Sprint(n%3)).AddField("n", n).SetTime(time.Unix(1_772_366_400, int64(n)))
}

// The client retries by itself, though only when it is given more to write.
func TestInfluxDBsClientWritesThroughRestarts(t *testing.T) {
	t.Parallel()
	n := serveWith(t, sitetest.New(t, "north"), "", 0)
	AwaitListening(t, n.address)
	options := influxdb.DefaultOptions().SetBatchSize(5).SetUseGZip(true).SetRetryInterval(20).SetMaxRetryInterval(50).SetMaxRetries(10_000)
	client := influxdb.NewClientWithOptions("http://"+n.address, n.relayToken(), options)
	Equal(t, "the ping", Must(client.Ping(t.Context()))(t), true)

	var sent, failures atomic.Int64
	var stop atomic.Bool
	var writing sync.WaitGroup
	writer := client.WriteAPI("site", "home")
	writer.SetWriteFailedCallback(func(string, influxhttp.Error, uint) bool { return failures.Add(1) > 0 })
	writing.Go(func() {
		for !stop.Load() {
			writer.WritePoint(numberedPoint(int(sent.Add(1))))
			time.Sleep(time.Millisecond)
		}
	})
	defer stop.Store(true)
	catchUp := func() {
		goal := uint64(sent.Load()) + 20
		Await(t, "the points", func() bool { return n.status().Accepted >= goal })
	}
	for _, end := range []func(){n.kill, n.stop, n.kill} {
		catchUp()
		before := failures.Load()
		end()
		Await(t, "a failed write", func() bool { return failures.Load() > before })
		n.start()
		AwaitListening(t, n.address)
	}
	catchUp()
	stop.Store(true)
	writing.Wait()
	// A batch comes again when only its answer was lost.
	OK(t, client.WriteAPIBlocking("site", "home").WritePoint(t.Context(), numberedPoint(1), numberedPoint(2)))
	client.Close()
	n.stop()

	var want []string
	for i := 1; i <= int(sent.Load()); i++ {
		want = append(want, fmt.Sprintf(`fridge %d {"n":%d}`, i%3, i))
	}
	Equal(t, "the readings", slices.Sorted(slices.Values(readingsOf(t, n.dir))), slices.Sorted(slices.Values(want)))
	daybook(t, 0, "check", "--dir", n.dir)
}

func TestHubsWriteThroughAFollower(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	token, follower := d.nodes[0].relayToken(), d.nodes[1]
	post := func(path, body string) (status int) {
		r := Must(http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+follower.address+path, strings.NewReader(body)))(t)
		r.Header.Set("Authorization", "Bearer "+token)
		if strings.HasPrefix(path, "/write") {
			r.SetBasicAuth("anyone", token)
		}
		answer, err := http.DefaultClient.Do(r)
		OK(t, err)
		OK(t, answer.Body.Close())
		return answer.StatusCode
	}
	Await(t, "the token at the follower", func() bool { return post("/write", "") == http.StatusNoContent })
	Equal(t, "before the upgrade", post("/write", "m f=1"), http.StatusServiceUnavailable)
	daybook(t, 0, "replica", "upgrade", "--dir", d.nodes[0].dir)

	client := influxdb.NewClientWithOptions("http://"+follower.address, token, influxdb.DefaultOptions().SetUseGZip(true))
	defer client.Close()
	OK(t, client.WriteAPIBlocking("site", "home").WritePoint(t.Context(), numberedPoint(1)))
	Equal(t, "version 1", post("/write?precision=s", "m f=1 1772366400"), http.StatusNoContent)
	Equal(t, "a bad line", post("/write", "m"), http.StatusBadRequest)
	Equal(t, "plain JSON", post("/v1/sources/json/probe", `{"t":1}`), http.StatusOK)
	Equal(t, "readings", d.nodes[0].status().Relayed.Accepted, 3)

	d.nodes[2].kill()
	d.nodes[0].kill()
	if status := post("/write", "m f=2"); status != http.StatusNoContent { // unless it has taken over already
		Equal(t, "with no writer", status, http.StatusServiceUnavailable)
	}
}

func TestHubsOverMosquitto(t *testing.T) {
	for _, version := range []string{"5", "3.1.1"} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			broker := mqtttest.New(t, "")
			retain := broker.RetainingPublisher()
			OK(t, retain("zigbee2mqtt/old", `{"t":0}`))
			OK(t, retain("zigbee2mqtt/dated", `{"t":1,"last_seen":"2026-03-01T12:00:00Z"}`))
			subscribe := func(clientID string) string {
				return fmt.Sprintf(`[mqtt]
					url = %q
					version = %q
					client_id = %q
					subscribe = [{topic = 'zigbee2mqtt/#', format = 'json'}, {topic = 'tele/#', format = 'json'}, {topic = 'telegraf/#', format = 'influx'}]`,
					broker.URL, version, clientID)
			}
			n := serveWith(t, sitetest.New(t, "north"), subscribe("first"), 1)
			want := []string{`zigbee2mqtt/dated {"t":1}`}
			expect := func(topic, payload string, readings ...string) {
				OK(t, retain(topic, payload))
				want = append(want, readings...)
				Await(t, "the readings of "+topic, func() bool { return n.status().Accepted >= uint64(len(want)) })
			}
			expect("zigbee2mqtt/bridge/info", `{"config":{"advanced":{"pan_id":6754,"network_key":[1,3,5]}}}`)
			expect("zigbee2mqtt/fridge/availability", `{"state":"online"}`)
			expect("zigbee2mqtt/gone", "")
			expect("tele/plug/LWT", "Online")
			expect("zigbee2mqtt/fridge", `{"t":2}`, `zigbee2mqtt/fridge {"t":2}`)
			expect("zigbee2mqtt/fridge", `{"t":2}`, `zigbee2mqtt/fridge {"t":2}`)
			expect("tele/plug/SENSOR", `{"Time":"2026-03-01T13:00:00+01:00","DHT22":{"T":3.0}}`, `tele/plug/SENSOR {"DHT22":{"T":3.0}}`)
			expect("telegraf/pi", "m f=4 1772366400000000000\nm f=5\n", `m {"f":4}`, `m {"f":5}`)

			// The broker sends what it retains to a new session, and under 3.1.1 to the old one too.
			for i, clientID := range []string{"first", "second"} {
				n.stop()
				Write(t, filepath.Join(n.dir, site.SettingsFile), []byte("tsa = ['local']\n"+subscribe(clientID)))
				n.start()
				Await(t, "the subscriptions", func() bool { return strings.Count(n.log.String(), "MQTT: subscribed") == i+2 })
				expect("tele/last/SENSOR", fmt.Sprintf(`{"t":%d}`, i), fmt.Sprintf(`tele/last/SENSOR {"t":%d}`, i))
			}
			Equal(t, "rejections", n.status().Rejected, 0)
			n.stop()
			Equal(t, "the readings", readingsOf(t, n.dir), want)
			Equal(t, "lines on the bridge's topic", strings.Count(n.log.String(), "zigbee2mqtt/bridge/info"), 2)
		})
	}
}
