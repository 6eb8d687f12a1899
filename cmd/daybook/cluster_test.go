package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A deployment is the site "north" on three nodes, each a process of its own, with
// three NATS servers. Node 0 starts as the writer.
type deployment struct {
	tb      testing.TB
	cluster *natstest.Cluster
	link    *natstest.Link // node 0's only way to the cluster, if it has one
	nodes   [3]*node
	devices []scrolls.Credential
	token   string
}

type node struct {
	tb      testing.TB
	dir     string
	address string
	flags   []string // for serve
	log     Buffer
	process *exec.Cmd
}

// daybook runs a command, and returns its result, or else its error.
func daybook(tb testing.TB, code int, args ...string) string {
	tb.Helper()
	var out, problems bytes.Buffer
	command := exec.CommandContext(tb.Context(), Program(tb, "daybook"), args...)
	command.Stdout, command.Stderr = &out, &problems
	_ = command.Run() // its code is looked at
	if got := command.ProcessState.ExitCode(); got != code {
		tb.Fatalf("daybook %s exited with %d, not %d:\n%s%s", strings.Join(args, " "), got, code, &out, &problems)
	}
	if code != 0 {
		return problems.String()
	}
	return out.String()
}

func deploy(tb testing.TB, linked bool, flags ...string) *deployment {
	d := &deployment{tb: tb, cluster: natstest.New(tb, ""), devices: sitetest.LoadDevices()[:6]}
	for i := range d.nodes {
		n := &node{tb: tb, dir: tb.TempDir(), address: FreeAddress(tb), flags: flags}
		d.nodes[i] = n
		tb.Cleanup(func() {
			if n.kill(); tb.Failed() {
				tb.Logf("node %d:\n%s", i, n.log.String())
			}
		})
	}
	first, backup := d.nodes[0].dir, filepath.Join(tb.TempDir(), "backup")
	s := sitetest.Wrap(tb, Must(site.Init(first, "north", site.Settings{TSA: []string{site.Local}}, site.Options{}))(tb))
	Must(s.Enrol(d.devices...))(tb)
	yesterday := sitetest.At(vtl.TimeOf(time.Now())-24*60*60, sitetest.Frames(d.devices[0], 0))
	Must(s.Ingest(tb.Context(), strings.NewReader(yesterday), scrolls.IngestOptions{Capture: true}))(tb)
	Must(s.BackupTo(tb.Context(), backup, scrolls.BackupOptions{Keys: true}))(tb)
	_, token, err := s.IssueToken(scrolls.Token{Role: scrolls.IngestRole}, scrolls.Cause{})
	OK(tb, err)
	OK(tb, s.Close())

	url := d.cluster.URL(0)
	if d.token = token; linked {
		d.link = natstest.NewLink(tb, d.cluster.Addresses[0])
		url = d.link.URL
	}
	daybook(tb, 0, "replica", "attach", "--dir", first, "--nats", url)
	daybook(tb, 0, "replica", "join", "--dir", d.nodes[1].dir, "--nats", d.cluster.URL(1), "--from", backup)
	Write(tb, filepath.Join(d.nodes[2].dir, site.SettingsFile), ReadFile(tb, first, site.SettingsFile))
	daybook(tb, 0, "replica", "join", "--dir", d.nodes[2].dir, "--nats", d.cluster.URL(2), "--site", "north")
	daybook(tb, 0, "replica", "keys", "--dir", d.nodes[2].dir, filepath.Join(first, "keyring"))
	for i, n := range d.nodes {
		n.start()
		n.await([]string{"writer", "follower", "follower"}[i])
	}
	return d
}

func (n *node) start() {
	n.process = exec.CommandContext(context.Background(), Program(n.tb, "daybook"), append([]string{"serve", "--dir", n.dir, "--listen", n.address}, n.flags...)...)
	n.process.Stderr = &n.log
	OK(n.tb, n.process.Start())
}

func (n *node) kill() {
	if n.process != nil {
		_, _ = n.process.Process.Kill(), n.process.Wait() // the error says that it was killed
		n.process = nil
	}
}

func (n *node) stop() {
	OK(n.tb, n.process.Process.Signal(os.Interrupt))
	OK(n.tb, n.process.Wait())
	n.process = nil
}

// role returns what the node says that it is, or "" if it is not well.
func (n *node) role() string {
	ctx, cancel := context.WithTimeout(n.tb.Context(), time.Second)
	defer cancel()
	response, err := http.DefaultClient.Do(Must(http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.address+"/healthz", nil))(n.tb))
	if err != nil {
		return ""
	}
	defer func() { _ = response.Body.Close() }()
	var health struct {
		Role string `json:"role"`
	}
	_ = json.UnmarshalRead(response.Body, &health) // an answer that is cut off gives no role
	return health.Role
}

func (n *node) await(roles ...string) {
	n.tb.Helper()
	Await(n.tb, fmt.Sprint("a node to be ", roles), func() bool {
		time.Sleep(20 * time.Millisecond)
		return slices.Contains(roles, n.role())
	})
}

// writer waits until one of some nodes is the writer.
func (d *deployment) writer(among ...*node) (found *node) {
	d.tb.Helper()
	Await(d.tb, "a writer", func() bool {
		time.Sleep(20 * time.Millisecond)
		i := slices.IndexFunc(among, func(n *node) bool { return n.role() == "writer" })
		found = among[max(i, 0)]
		return i >= 0
	})
	return found
}

// cutPower silences node 0 and the server that leads the stream, which it returns.
func (d *deployment) cutPower() (server int) {
	server = d.cluster.Leader(northStream)
	d.cluster.Freeze(server)
	natstest.Freeze(d.tb, d.nodes[0].process.Process)
	return server
}

// startLoad has each device send to the nodes in turn, as through a load balancer.
func (d *deployment) startLoad() *load {
	l := &load{t: d.tb, token: d.token, acknowledged: make(map[vtl.Digest]bool)}
	for i, device := range d.devices {
		l.send(device, func(lines string) bool {
			time.Sleep(20 * time.Millisecond)
			i++
			return l.postTo("http://"+d.nodes[i%3].address, lines)
		})
	}
	d.tb.Cleanup(l.stop)
	d.flows(l)
	return l
}

// flows waits until more frames have been acknowledged than were under way.
func (d *deployment) flows(l *load) {
	d.tb.Helper()
	before := l.count()
	Await(d.tb, "frames to flow", func() bool { return l.count() > before+200 })
}

// agree stops everything, closes the days of the load, and requires of every node each
// acknowledged frame once, and the same artifacts and Guardian anchors.
func (d *deployment) agree(l *load) {
	tb := d.tb
	if !l.stopped.Load() {
		d.flows(l)
	}
	l.stop()
	for _, n := range d.nodes {
		n.await("writer", "follower")
	}
	for _, n := range d.nodes {
		n.stop()
	}
	var evidence [3]bytes.Buffer
	for i, n := range d.nodes {
		s := sitetest.Wrap(tb, Must(site.Open(tb.Context(), n.dir, site.Options{Now: func() time.Time { return time.Now().Add(48 * time.Hour) }}))(tb))
		Await(tb, "the stream", func() bool { return s.Node.CatchUp(tb.Context()) == nil })
		if i == 0 {
			Must(s.CloseThrough(tb.Context(), site.CloseRequest{}))(tb)
		}
		OK(tb, s.Node.Check(tb.Context()))
		l.requireEachOnce(s.Ledger, 1)
		var records uint64
		for _, day := range Must(s.ClosedDays())(tb) {
			OK(tb, projections.WriteArtifact(tb.Context(), &evidence[i], s.Ledger, day.Date))
			records += day.Count
		}
		Equal(tb, "records in closed days", int(records), l.count()+1)
		for sequence := range s.Whole(scrolls.Guardian).To {
			OK(tb, projections.WriteGuardian(&evidence[i], s.Ledger, sequence+1))
		}
		fmt.Fprint(&evidence[i], s.Latest().Hash)
		OK(tb, s.Close())
		Equal(tb, fmt.Sprint("the evidence of node ", i), vtl.Sum(evidence[i].Bytes()), vtl.Sum(evidence[0].Bytes()))
	}
}
