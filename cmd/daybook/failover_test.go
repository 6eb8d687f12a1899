package main

import (
	"encoding/hex"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const northStream = "DAYBOOK_north"

func TestFailoverWriterKilled(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	l := d.startLoad()
	l.relayToken = strings.TrimSpace(daybook(t, 0, "token", "add", "--role", "relay", "--dir", d.nodes[0].dir))
	daybook(t, 0, "replica", "upgrade", "--dir", d.nodes[0].dir)
	for device := range 3 {
		turn := device
		l.sendUplinks(device, func() string {
			time.Sleep(20 * time.Millisecond)
			turn++
			return "http://" + d.nodes[turn%3].address
		})
	}
	d.flows(l)
	for range 2 {
		writer := d.writer(d.nodes[:]...)
		writer.kill()
		d.flows(l)
		writer.start()
		writer.await("follower")
	}
	// The new writer's replay window has the first frame that the first one accepted.
	answer, ok := l.submit("http://"+d.nodes[0].address, sitetest.Frames(d.devices[1], 1))
	Equal(t, "a replay is answered, and refused", ok && answer.Rejected == 1, true)
	d.agree(l)
}

func TestFailoverNATSServerKilled(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	l := d.startLoad()
	leader := d.cluster.Leader(northStream)
	d.cluster.Kill(leader)
	d.flows(l)
	d.cluster.Start(leader)
	d.agree(l)
}

// The writer and the server that leads its stream fall silent at once, as in a power cut.
func TestFailoverMachineLost(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	l := d.startLoad()
	server := d.cutPower()
	d.flows(l)
	d.cluster.Kill(server)
	d.nodes[0].kill()

	// The machine's replacement has nothing.
	d.nodes[0].dir = t.TempDir()
	daybook(t, 0, "replica", "join", "--dir", d.nodes[0].dir, "--nats", d.cluster.URL(0), "--site", "north")
	daybook(t, 0, "replica", "keys", "--dir", d.nodes[0].dir, filepath.Join(d.nodes[1].dir, "keyring"))
	d.nodes[0].start()
	d.agree(l)
}

func TestFailoverWriterCutOff(t *testing.T) {
	t.Parallel()
	d := deploy(t, true)
	l := d.startLoad()
	d.link.Requests.Shut()
	d.link.Answers.Shut()
	d.writer(d.nodes[1:]...)
	d.flows(l)

	// What the old writer sent meanwhile now reaches the cluster, after another's commits.
	d.link.Requests.Open()
	d.link.Answers.Open()
	d.nodes[0].await("follower")
	Equal(t, "it says so", strings.Contains(d.nodes[0].log.String(), "no longer the writer"), true)
	d.agree(l)
}

// The broker's session goes to the new writer, with what the old one could not commit.
func TestFailoverMovesTheMQTTSession(t *testing.T) {
	t.Parallel()
	broker := mqtttest.New(t, "")
	d := deploy(t, true, "--mqtt", broker.URL, "--mqtt-topic", "frames/#")
	says := func(text string) func() bool {
		return func() bool { return strings.Contains(d.nodes[0].log.String(), text) }
	}
	Await(t, "the subscription", says("MQTT: subscribed"))
	l, publish := &load{t: t, acknowledged: make(map[vtl.Digest]bool)}, broker.Publisher()
	l.send(d.devices[1], func(lines string) bool {
		time.Sleep(20 * time.Millisecond)
		return publish("frames/1", lines) == nil
	})
	defer l.stop()
	d.flows(l)
	d.link.Requests.Shut()
	writer := d.writer(d.nodes[1:]...)
	d.link.Requests.Open()
	Await(t, "the old writer to give up", says("no longer the writer"))
	l.stop()
	Await(t, "the broker's queue", func() bool {
		return strings.Contains(daybook(t, 0, "status", "--json", "--dir", writer.dir), fmt.Sprintf(`"accepted": %d,`, l.count()+1))
	})
	d.agree(l)
}

func TestFailoverQuorumLost(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	l := d.startLoad()
	leader := d.cluster.Leader(northStream)
	gone := []int{(leader + 1) % 3, (leader + 2) % 3}
	for _, i := range gone {
		d.cluster.Kill(i)
	}
	// The leader that is left goes on taking messages, and must confirm none.
	Await(t, "the writer to give up", func() bool { return strings.Contains(d.nodes[0].log.String(), "no longer the writer") })
	before := l.count()
	for _, n := range d.nodes {
		n.await("")
		Equal(t, "reading goes on", strings.Contains(daybook(t, 0, "status", "--dir", n.dir), "north"), true)
	}
	Equal(t, "frames acknowledged without a quorum", l.count(), before)
	for _, i := range gone {
		d.cluster.Start(i)
	}
	d.agree(l)
}

func TestBrokenStreamStopsEveryNode(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	stream := Must(d.cluster.JetStream(t).Stream(t.Context(), northStream))(t)
	OK(t, stream.DeleteMsg(t.Context(), 2))
	for _, n := range d.nodes {
		Await(t, "the error", func() bool {
			return strings.Contains(n.log.String(), "the stream does not match this ledger: it has lost 1 of")
		})
		Fails(t, n.process.Wait(), "exit status 1")
		n.process = nil
	}
}

func TestFollowersServeEvidence(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	out, day := t.TempDir(), (vtl.TimeOf(time.Now()).Date() - 1).String()
	served, unserved := d.nodes[1].dir, d.nodes[2].dir
	d.nodes[2].stop()
	Await(t, "a stamped day", func() bool { return strings.Contains(daybook(t, 0, "receipt", "list", "--dir", served), "anchor") })

	for i, dir := range []string{served, unserved} {
		bundle, proof := filepath.Join(out, string(rune('a'+i))), filepath.Join(out, string(rune('a'+i))+".json")
		daybook(t, 0, "audit", day, "--dir", dir)
		daybook(t, 0, "export", day, "--class", "A", "--out", bundle, "--dir", dir)
		daybook(t, 0, "proofbundle", "day/"+day, "--actor", "did:vm:human:operator", "--out", proof, "--dir", dir)
		daybook(t, 0, "verify", bundle)
		daybook(t, 0, "verify", proof)
		daybook(t, 0, "check", "--dir", dir)
		daybook(t, 0, "backup", bundle+".backup", "--dir", dir)
		refusal := daybook(t, 1, "device", "add", "77", "--dir", dir)
		Equal(t, "the refusal names the writer", strings.Contains(refusal, d.nodes[0].address), true)
	}
	receipts := daybook(t, 0, "receipt", "list", "--dir", d.nodes[0].dir)
	for _, kind := range []string{"audit", "export", "document_download"} {
		Equal(t, "the writer's receipts of "+kind, strings.Count(receipts, kind), 2)
	}
	Equal(t, "the writer", d.nodes[0].role(), "writer")
}

// A standby that lacks a key would refuse that device's frames, or all of them.
func TestStandbyWaitsForKeys(t *testing.T) {
	t.Parallel()
	d := deploy(t, false)
	d.nodes[2].stop()
	daybook(t, 0, "device", "add", "77", "--dir", d.nodes[0].dir)
	d.nodes[0].stop()
	standby := d.nodes[1]
	Await(t, "the warning", func() bool { return strings.Contains(standby.log.String(), "lacks the key of device 77") })
	standby.await("")
	daybook(t, 0, "replica", "keys", "--dir", standby.dir, filepath.Join(d.nodes[0].dir, "keyring"))
	standby.await("writer")

	stored := string(d.cluster.Stored(t, northStream))
	Equal(t, "the stream's files are those that were read", strings.Contains(stored, "device_enrolled"), true)
	for _, line := range strings.Split(strings.TrimSpace(string(ReadFile(t, standby.dir, "keyring"))), "\n")[1:] {
		secret := strings.Fields(line)[1]
		if strings.Contains(stored, secret) || strings.Contains(stored, string(Must(hex.DecodeString(secret))(t))) {
			t.Errorf("the key %.8s is in the stream", line)
		}
	}
}
