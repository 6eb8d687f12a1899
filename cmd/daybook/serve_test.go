package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/mqtttest"
	"github.com/daybook-ledger/daybook/internal/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testenv"
	"github.com/daybook-ledger/daybook/internal/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A load is senders that each have one device, and retry until they are answered.
type load struct {
	t       *testing.T
	url     string
	token   string
	stopped atomic.Bool
	senders sync.WaitGroup

	mu           sync.Mutex
	acknowledged map[vtl.Digest]bool
}

func (l *load) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.acknowledged)
}

func (l *load) send(device scrolls.Credential, deliver func(lines string) bool) {
	l.senders.Go(func() {
		for counter := uint32(0); !l.stopped.Load(); {
			var lines string
			for range 1 + counter%7 {
				counter++
				lines += sitetest.Frames(device, counter)
			}
			for !deliver(lines) {
				if l.t.Failed() {
					return
				}
				time.Sleep(5 * time.Millisecond)
			}
			l.mu.Lock()
			for line := range strings.FieldsSeq(lines) {
				l.acknowledged[vtl.Sum([]byte(line))] = true
			}
			l.mu.Unlock()
		}
	})
}

// post reports whether the server answered. After a lost answer, the frames of a
// retry may be duplicates, but they are never anything else.
func (l *load) post(lines string) bool {
	request, _ := http.NewRequestWithContext(l.t.Context(), http.MethodPost, l.url+"/v1/frames", strings.NewReader(lines))
	request.Header.Set("Authorization", "Bearer "+l.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return false
	}
	defer func() { _ = response.Body.Close() }()
	var tally scrolls.Tally
	if json.UnmarshalRead(response.Body, &tally) != nil || response.StatusCode != http.StatusOK {
		return false
	}
	if n := uint64(strings.Count(lines, "\n")); tally.Accepted != n && tally.Reasons[scrolls.ReplayDuplicate] != n {
		l.t.Errorf("%d frames got the answer %+v", n, tally)
	}
	return true
}

func TestKilledServerLosesNothing(t *testing.T) {
	broker, address := mqtttest.New(t, ""), FreeAddress(t)
	devices := sitetest.LoadDevices()[:8]
	s := sitetest.New(t, "north", devices...)
	_, token, err := s.IssueToken(scrolls.Token{Role: scrolls.IngestRole}, scrolls.Cause{})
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

	l := &load{t: t, url: "http://" + address, token: token, acknowledged: make(map[vtl.Digest]bool)}
	defer l.senders.Wait()
	defer l.stopped.Store(true)
	for i, device := range devices {
		if i < 6 {
			l.send(device, l.post)
			continue
		}
		publish := broker.Publisher()
		l.send(device, func(lines string) bool {
			time.Sleep(time.Millisecond)
			return publish(fmt.Sprint("frames/", i), lines) == nil
		})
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
	l.stopped.Store(true)
	l.senders.Wait()
	AwaitListening(t, address)
	Await(t, "the broker's queue", func() bool { return accepted() >= l.count() })
	OK(t, server.Process.Signal(os.Interrupt))
	if err := server.Wait(); err != nil {
		t.Fatal(err, log.String())
	}

	ledger := Must(scrolls.Open(s.Dir, scrolls.Options{}))(t)
	defer func() { OK(t, ledger.Close()) }()
	checked := Must(ledger.Check(t.Context(), nil))(t)
	Equal(t, "records", int(checked.Records), l.count())
	OK(t, projections.EachRecord(t.Context(), ledger, projections.Filter{Through: 1 << 30}, func(a projections.Accepted) error {
		Equal(t, "the record is of an acknowledged frame, once", l.acknowledged[a.Frame], true)
		delete(l.acknowledged, a.Frame)
		return nil
	}))
	t.Logf("%d frames in %d commits", checked.Records, checked.Commit)
}
