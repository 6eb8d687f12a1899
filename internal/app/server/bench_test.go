package server

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// BenchmarkFrames has each connection send a request, wait for the answer, and send
// the next. An operation is one request.
func BenchmarkFrames(b *testing.B) {
	for _, batch := range []int{1, 100} {
		for _, connections := range []int{1, 64, 512} {
			b.Run(fmt.Sprintf("batch=%d/connections=%d", batch, connections), func(b *testing.B) { benchmarkFrames(b, batch, connections) })
		}
	}
}

func benchmarkFrames(b *testing.B, batch, connections int) {
	devices := sitetest.LoadDevices()[:connections]
	s := sitetest.New(b, "bench", devices...)
	_, secret, err := s.IssueToken(scrolls.Token{Role: scrolls.IngestRole}, scrolls.Cause{})
	OK(b, err)
	listener := Must(new(net.ListenConfig).Listen(b.Context(), "tcp", "127.0.0.1:0"))(b)
	srv := HTTPServer(New(s.Site, Must(s.NewIntake(slog.New(slog.DiscardHandler)))(b), Options{}), nil)
	go func() { _ = srv.Serve(listener) }()
	defer func() { _ = srv.Close() }()

	senders := make([]sender, connections)
	for i := range senders {
		senders[i].conn = Must(new(net.Dialer).DialContext(b.Context(), "tcp", listener.Addr().String()))(b)
		defer func() { _ = senders[i].conn.Close() }()
		senders[i].prepare(b, devices[i], secret, (b.N+i)/connections, batch)
	}
	before := s.Latest().Number
	b.ResetTimer()
	var group errgroup.Group
	for i := range senders {
		group.Go(senders[i].run)
	}
	OK(b, group.Wait())
	b.StopTimer()

	Equal(b, "accepted", Must(s.Tally())(b).Accepted, uint64(b.N*batch))
	var latencies []time.Duration
	for _, sender := range senders {
		latencies = append(latencies, sender.latencies...)
	}
	slices.Sort(latencies)
	b.ReportMetric(float64(b.N*batch)/b.Elapsed().Seconds(), "frames/s")
	b.ReportMetric(float64(b.N)/float64(s.Latest().Number-before), "requests/commit")
	b.ReportMetric(latencies[b.N/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(latencies[b.N*99/100].Seconds()*1000, "p99-ms")
}

// A sender seals its requests beforehand, since it shares the server's cores.
type sender struct {
	conn      net.Conn
	requests  [][]byte
	latencies []time.Duration
}

func (s *sender) prepare(b *testing.B, device scrolls.Credential, secret string, requests, batch int) {
	cipher := Must(vtl.NewCipher(device.Key, device.Salt))(b)
	header := vtl.Header{Device: device.Device, Kind: vtl.KindEnv}
	var body []byte
	for range requests {
		body = body[:0]
		for range batch {
			header.Counter++
			body = append(cipher.Seal(body, header, []byte(`{"temp_c":21.5,"rh":48,"battery_mv":3290,"lux":1200}`)), '\n')
		}
		s.requests = append(s.requests, fmt.Appendf(nil,
			"POST /v1/frames HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", secret, len(body), body))
	}
}

func (s *sender) run() error {
	answers := bufio.NewReader(s.conn)
	for _, request := range s.requests {
		start := time.Now()
		if _, err := s.conn.Write(request); err != nil {
			return err
		}
		r, err := http.ReadResponse(answers, nil)
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, r.Body)
		if err = errors.Join(err, r.Body.Close()); err != nil {
			return err
		}
		if r.StatusCode != http.StatusOK {
			return errors.New(r.Status)
		}
		s.latencies = append(s.latencies, time.Since(start))
	}
	return nil
}

// BenchmarkScrape reads the metrics of a ledger with ten years of stamped days.
func BenchmarkScrape(b *testing.B) {
	s := sitetest.New(b, "bench", sitetest.LoadDevices()...)
	s.Capture(sitetest.At(sitetest.Time("2016-06-01T12:00:00Z"), sitetest.Frames(steady, 1)))
	s.Capture(sitetest.At(sitetest.Time("2026-05-31T12:00:00Z"), sitetest.Frames(steady, 2)))
	s.CloseAndStamp()
	registry := prometheus.NewRegistry()
	New(s.Site, nil, Options{Registry: registry})
	start := time.Now()
	Must(registry.Gather())(b)
	first := time.Since(start)
	for b.Loop() {
		Must(registry.Gather())(b)
	}
	b.ReportMetric(first.Seconds()*1000, "first-ms")
}
