// Package natstest runs real JetStream clusters on loopback for tests. Each server is
// nats-server embedded in the test's own program, which is started again as a child so
// that it can be killed outright.
package natstest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const configVariable = "DAYBOOK_TEST_NATS_CONFIG"

// Main must come first in TestMain. In a child it runs a server, and never returns.
func Main() {
	path := os.Getenv(configVariable)
	if path == "" {
		return
	}
	opts, err := server.ProcessConfigFile(path)
	var s *server.Server
	if err == nil {
		s, err = server.NewServer(opts)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	s.ConfigureLogger()
	s.Start()
	_, _ = io.Copy(io.Discard, os.Stdin) // until the parent is gone
	os.Exit(0)
}

// A Cluster is three servers that sync every write.
type Cluster struct {
	Addresses [3]string // for clients; server i is named "n" and i

	tb       testing.TB
	dir      string
	children [3]*exec.Cmd
	client   []nats.Option
}

// New starts a cluster, and returns once it can hold a stream. Each server gets config
// besides its own, and the cluster's own requests are made with client.
func New(tb testing.TB, config string, client ...nats.Option) *Cluster {
	c := &Cluster{tb: tb, dir: tb.TempDir(), client: client}
	var routes [3]string
	for i := range 3 {
		c.Addresses[i], routes[i] = testenv.FreeAddress(tb), testenv.FreeAddress(tb)
	}
	for i := range 3 {
		testenv.Write(tb, c.path(i)+".conf", fmt.Appendf(nil, `
			server_name: n%d
			listen: %q
			log_file: %q
			jetstream { store_dir: %q, sync_interval: always }
			cluster { name: test, ping_interval: "1s", ping_max: 3, listen: %q, routes: ["nats://%s"] }
			%s`, i, c.Addresses[i], c.path(i)+".log", c.path(i), routes[i], strings.Join(routes[:], `", "nats://`), config))
		c.Start(i)
		tb.Cleanup(func() {
			c.Kill(i)
			if tb.Failed() {
				log := testenv.ReadFile(tb, c.path(i)+".log")
				tb.Logf("server n%d:\n%s", i, log[max(0, len(log)-2000):])
			}
		})
	}
	c.retry("the cluster", func(ctx context.Context, js jetstream.JetStream) error {
		_, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "READY", Replicas: 3})
		return err
	})
	return c
}

func (c *Cluster) path(i int) string { return filepath.Join(c.dir, fmt.Sprint("n", i)) }

// URL lists the servers, from server first on.
func (c *Cluster) URL(first int) string {
	return "nats://" + strings.Join(append(c.Addresses[first:], c.Addresses[:first]...), ",nats://")
}

// Start starts a server that is not running, with what it had stored.
func (c *Cluster) Start(i int) {
	child := exec.CommandContext(context.Background(), testenv.Must(os.Executable())(c.tb))
	child.Env, child.Stderr = append(os.Environ(), configVariable+"="+c.path(i)+".conf"), os.Stderr
	testenv.Must(child.StdinPipe())(c.tb)
	testenv.OK(c.tb, child.Start())
	c.children[i] = child
}

// Kill kills a server, with no chance to hand anything over.
func (c *Cluster) Kill(i int) {
	if child := c.children[i]; child != nil {
		_, _ = child.Process.Kill(), child.Wait() // the error says that it was killed
		c.children[i] = nil
	}
}

// Freeze stops a server without a word to anyone. Only Kill ends that.
func (c *Cluster) Freeze(i int) { Freeze(c.tb, c.children[i].Process) }

// JetStream returns a client that lasts as long as tb.
func (c *Cluster) JetStream(tb testing.TB) jetstream.JetStream {
	conn := testenv.Must(nats.Connect(c.URL(0), c.client...))(tb)
	tb.Cleanup(conn.Close)
	return testenv.Must(jetstream.New(conn))(tb)
}

// Leader returns the server that leads a stream, once one does.
func (c *Cluster) Leader(stream string) (leader int) {
	c.retry("a leader of "+stream, func(ctx context.Context, js jetstream.JetStream) error {
		s, err := js.Stream(ctx, stream)
		if err == nil {
			_, err = fmt.Sscanf(s.CachedInfo().Cluster.Leader, "n%d", &leader)
		}
		return err
	})
	return leader
}

func (c *Cluster) retry(what string, request func(context.Context, jetstream.JetStream) error) {
	testenv.Await(c.tb, what, func() bool {
		conn, err := nats.Connect(c.URL(0), c.client...) // it picks a server at random
		if err != nil {
			return false
		}
		defer conn.Close()
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		if request(ctx, testenv.Must(jetstream.New(conn))(c.tb)) != nil {
			time.Sleep(100 * time.Millisecond)
			return false
		}
		return true
	})
}

// Stored returns the contents of the files in which the servers keep a stream. Their
// Raft logs are not among them.
func (c *Cluster) Stored(tb testing.TB, stream string) (all []byte) {
	for _, path := range testenv.Must(filepath.Glob(filepath.Join(c.dir, "n?", "jetstream", "*", "streams", stream, "msgs", "*")))(tb) {
		data, err := os.ReadFile(path)
		if !errors.Is(err, fs.ErrNotExist) {
			testenv.OK(tb, err)
		}
		all = append(all, data...)
	}
	return all
}
