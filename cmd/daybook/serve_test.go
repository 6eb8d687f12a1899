package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestKilledServerLosesNothing(t *testing.T) {
	broker, address := mqtttest.New(t, ""), FreeAddress(t)
	devices := sitetest.LoadDevices()[:8]
	s := sitetest.New(t, "north", devices...)
	_, token, err := s.IssueToken(scrolls.Token{Role: scrolls.IngestRole}, scrolls.Cause{})
	OK(t, err)
	_, relayToken, err := s.IssueToken(scrolls.Token{Role: scrolls.RelayRole}, scrolls.Cause{})
	OK(t, err)
	OK(t, s.Close())

	var log Buffer
	start := func() *exec.Cmd {
		server := exec.CommandContext(t.Context(), Program(t, "daybook"), "serve", "--dir", s.Dir, "--listen", address, "--mqtt", broker.URL, "--mqtt-topic", "frames/#")
		server.Stderr = &log
		OK(t, server.Start())
		return server
	}
	accepted := func() int {
		var out bytes.Buffer
		var status scrolls.Tally
		Equal(t, "status beside the server", program().Run(t.Context(), []string{"status", "--json", "--dir", s.Dir}, nil, &out, io.Discard), 0)
		OK(t, json.Unmarshal(out.Bytes(), &status))
		return int(status.Accepted)
	}
	server := start()
	Await(t, "the first subscription", func() bool { return strings.Contains(log.String(), "MQTT: subscribed") })

	l := &load{t: t, token: token, relayToken: relayToken, acknowledged: make(map[vtl.Digest]bool)}
	defer l.stop()
	for i, device := range devices {
		if i < 6 {
			l.send(device, func(lines string) bool { return l.postTo("http://"+address, lines) })
			continue
		}
		publish := broker.Publisher()
		l.send(device, func(lines string) bool {
			time.Sleep(time.Millisecond)
			return publish(fmt.Sprint("frames/", i), lines) == nil
		})
	}
	for device := range 4 {
		l.sendUplinks(device, func() string { return "http://" + address })
	}
	random := rand.New(rand.NewPCG(7, 7))
	for kill := range 16 {
		// Most kills fall under load, and every fourth while the server starts.
		if kill%4 != 3 {
			AwaitListening(t, address)
		}
		time.Sleep(time.Duration(random.IntN(150)) * time.Millisecond)
		OK(t, server.Process.Kill())
		Fails(t, server.Wait(), "killed")
		server = start()
	}
	l.stop()
	AwaitListening(t, address)
	Await(t, "the broker's queue", func() bool { return accepted() >= l.count() })
	OK(t, server.Process.Signal(os.Interrupt))
	if err := server.Wait(); err != nil {
		t.Fatal(err, log.String())
	}

	ledger := Must(scrolls.Open(s.Dir, scrolls.Options{}))(t)
	defer func() { OK(t, ledger.Close()) }()
	l.requireEachOnce(ledger, 0)
	OK(t, ledger.Rebuild(t.Context()))
	l.requireEachOnce(ledger, 0)
}
