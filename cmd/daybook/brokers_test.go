package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// serveWith runs a new site under more settings, and returns once it has subscribed at so many brokers.
func serveWith(t *testing.T, s *sitetest.Site, settings string, brokers int) *node {
	OK(t, s.Close())
	Write(t, s.Path(site.SettingsFile), []byte("tsa = ['local']\n"+settings))
	n := &node{tb: t, dir: s.Dir, address: FreeAddress(t)}
	t.Cleanup(n.kill)
	n.start()
	Await(t, "the subscriptions", func() bool { return strings.Count(n.log.String(), "MQTT: subscribed") == brokers })
	return n
}

func (n *node) status() (status site.Status) {
	OK(n.tb, json.Unmarshal([]byte(daybook(n.tb, 0, "status", "--json", "--dir", n.dir)), &status))
	return status
}

// Each server's form goes through a broker of its own, as that server would send it, and
// then the other's.
func TestVectorsOverMosquitto(t *testing.T) {
	t.Parallel()
	own, cloud := mqtttest.New(t, ""), mqtttest.New(t, "")
	publishers := map[relay.Source]func(string) error{}
	atQoS1, atQoS0 := own.Publisher(), cloud.QoS0Publisher()
	publishers[relay.ChirpStack] = func(event string) error { return atQoS1("application/1/device/2/event/up", event) }
	publishers[relay.ThingsStack] = func(event string) error { return atQoS0("v3/stores@ttn/devices/probe/up", event) }

	for i, first := range sitetest.Servers {
		key := sitetest.Credential(1, 1)
		s := sitetest.New(t, fmt.Sprint("north-", i), key)
		n := serveWith(t, s, fmt.Sprintf(`
			[mqtt]
			url = %q
			topics = ['frames/#']
			subscribe = [{topic = 'application/#', format = 'chirpstack'}]
			[[brokers]]
			url = %q
			version = '3.1.1'
			subscribe = [{topic = 'v3/+/devices/#', format = 'tts'}]`, own.URL, cloud.URL), 2)
		want := relay.Tally{Accepted: 221, Duplicates: 2, Conflicts: 1, Late: 221}
		for _, server := range []relay.Source{first, sitetest.Servers[1-i]} {
			for _, v := range sitetest.LoRaWANVectors(t, server) {
				OK(t, publishers[server](v.Event))
			}
			Await(t, "the readings", func() bool { return n.status().Relayed == want })
			want.Duplicates += 224
		}
		OK(t, publishers[relay.ChirpStack]("\n$\x12\x0c"))
		OK(t, atQoS1("frames/1", sitetest.NewUplink(1, 1, s.Clock.Now()).Event(relay.ChirpStack)))
		Await(t, "the rejections", func() bool { return n.status().Rejected == 2 })
		n.stop()
		for _, warning := range []string{"QoS 0", "json=true", "a topic for frames"} {
			Equal(t, "warnings of "+warning, strings.Contains(n.log.String(), warning), true)
		}
		s.Use(Must(site.Open(t.Context(), s.Dir, site.Options{}))(t))
		sitetest.CheckLoRaWANRecords(t, s.Ledger)
		voucher := sitetest.Records(t, s.Ledger)[0].Relayed.Voucher
		Equal(t, "who vouched", "mqtt://"+voucher.By, []string{own.URL, cloud.URL}[i])
	}
}

func TestALostSessionIsInTheAudit(t *testing.T) {
	t.Parallel()
	broker := mqtttest.New(t, "persistence false\n")
	n := serveWith(t, sitetest.New(t, "north"), fmt.Sprintf("[mqtt]\nurl = %q\ntopics = ['frames/#']", broker.URL), 1)
	n.stop()
	broker.Kill()
	n.start()
	Await(t, "the second subscription", func() bool { return strings.Count(n.log.String(), "MQTT: subscribed") == 2 })
	n.stop()
	var lost struct {
		At scrolls.Time `json:"recorded_at"`
	}
	OK(t, json.Unmarshal([]byte(daybook(t, 0, "scroll", "cat", "continuity", "--dir", n.dir)), &lost))
	Equal(t, "the audit says so", strings.Contains(daybook(t, 0, "audit", lost.At.Date().String(), "--dir", n.dir), "had lost the ledger's session"), true)
}

func TestTheManualGivesMosquittoSettingsThatWereTried(t *testing.T) {
	_, shown := blocks(string(ReadFile(t, "../../docs/mqtt.md")))
	Equal(t, "they are shown", strings.Contains(strings.Join(shown, "\n"), mqtttest.DurableSettings), true)
}
