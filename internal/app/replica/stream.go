package replica

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

const (
	replicas = 3
	// attempt is how long one request may take. It is short, since a request that
	// meets an election is dropped without a word.
	attempt = 2 * time.Second
	// patience outlasts an election, which NATS starts within nine seconds.
	patience = 12 * time.Second
)

// travel is the time that bytes are given to cross the network, at a megabyte a second.
func travel(bytes uint64) time.Duration { return time.Duration(bytes) * time.Microsecond }

// A stream is a site's stream, and the requests that can be made of it.
type stream struct {
	name
	js jetstream.JetStream
	// leader answers reads from the stream's leader. The newer interface asks any
	// replica, which may be behind.
	leader nats.JetStreamContext
}

func newStream(conn *nats.Conn, site string) (*stream, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	leader, err := conn.JetStream()
	return &stream{nameOf(site), js, leader}, err
}

// create makes the stream. It does nothing if that very stream exists.
func (s *stream) create(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := s.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: s.streamName(), Subjects: []string{s.all()}, Description: "A Daybook ledger. Nothing may be removed from it.",
		Storage: jetstream.FileStorage, Replicas: replicas, Discard: jetstream.DiscardNew, DenyPurge: true, AllowDirect: true,
	})
	if err != nil {
		return unavailable("creating the stream %s, which takes a cluster of %d servers with JetStream: %w", s.streamName(), replicas, err)
	}
	return nil
}

// An end is how far a stream goes, by its leader's word.
type end struct {
	seq   uint64 // of the last message
	count uint64 // of the messages of commits, up to seq at least
	info  *nats.StreamInfo
}

func (s *stream) end(ctx context.Context) (end, error) {
	ctx, cancel := context.WithTimeout(ctx, attempt)
	defer cancel()
	info, err := s.leader.StreamInfo(s.streamName(), nats.Context(ctx), &nats.StreamInfoRequest{SubjectsFilter: s.commits()})
	switch {
	case errors.Is(err, nats.ErrStreamNotFound):
		return end{}, broken("%w as %s", errNoStream, s.streamName())
	case err != nil:
		return end{}, s.failed(err)
	case info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == ""):
		return end{}, unavailable("the stream %s has no leader; check that most of its servers are up", s.streamName())
	}
	return end{info.State.LastSeq, info.State.Subjects[s.commits()], info}, s.checkConfig(info.Config)
}

// checkConfig refuses a stream that could drop what it has acknowledged, or that
// lacks what a node asks of it.
func (s *stream) checkConfig(c nats.StreamConfig) error {
	var need string
	switch {
	case c.Storage != nats.FileStorage || c.Replicas < replicas:
		need = fmt.Sprintf("file storage and %d replicas or more", replicas)
	case c.Retention != nats.LimitsPolicy || c.Discard != nats.DiscardNew || c.MaxAge != 0 || c.MaxMsgsPerSubject > 0 || c.AllowRollup:
		need = "to keep every message: retention by limits, discard new, and no age, rollup or limit by subject"
	case c.DenyDelete || !c.AllowDirect || !slices.Equal(c.Subjects, []string{s.all()}):
		need = "to allow deletes and direct gets, and the one subject " + s.all()
	default:
		return nil
	}
	return unavailable("the stream %s needs %s; change its configuration", s.streamName(), need)
}

func (s *stream) failed(err error) error {
	return unavailable("no answer from the stream %s: %w; check that most of its servers are up", s.streamName(), err)
}

// batch returns messages from seq on, on the subjects that match filter, and with an
// error those before it. Any replica answers, so there may be more than it knows of.
func (s *stream) batch(ctx context.Context, seq uint64, filter string, most uint64) (messages []message, err error) {
	const mostBytes = 4 << 20
	ctx, cancel := context.WithTimeout(ctx, attempt+travel(min(most*maxPartSize, mostBytes)))
	defer cancel()
	batch, err := jetstreamext.GetBatch(ctx, s.js, s.streamName(), int(most),
		jetstreamext.GetBatchSeq(seq), jetstreamext.GetBatchSubject(filter), jetstreamext.GetBatchMaxBytes(mostBytes))
	if err != nil {
		return nil, s.failed(err)
	}
	for raw, err := range batch {
		switch {
		case errors.Is(err, jetstreamext.ErrNoMessages):
			return messages, nil
		case errors.Is(err, jetstreamext.ErrBatchUnsupported):
			return nil, fmt.Errorf("the stream %s gives no batches of messages; use NATS 2.11 or later", s.streamName())
		case err != nil:
			return messages, s.failed(err)
		}
		m, err := parseMessage(raw.Sequence, raw.Subject, raw.Header, raw.Data)
		if err != nil {
			return messages, err
		}
		messages = append(messages, m)
	}
	if len(messages) == 0 { // the batch ends in silence when its time is up
		return nil, s.failed(context.DeadlineExceeded)
	}
	return messages, nil
}

// read returns the messages after one sequence number and up to some later one, which
// it returns too, and which is end at most. With an error, it returns those before it.
//
// The leader gives one message at a time, so it is asked only for the last few, and for
// what a replica lacks. With anyReplica it is asked only for those.
func (s *stream) read(ctx context.Context, after, end uint64, anyReplica bool) (messages []message, through uint64, err error) {
	const few, many = 64, 1024
	var batch []message
	if anyReplica || end-after > few {
		batch, err = s.batch(ctx, after+1, s.all(), min(end-after, many))
	}
	if len(batch) == 0 && err != nil && !errors.Is(err, ErrUnavailable) {
		return nil, after, err
	}
	if len(batch) > 0 {
		end = min(end, batch[len(batch)-1].seq)
	}
	for asked, size := 0, 0; after < end && asked < few && size < 8*maxPartSize; after++ {
		if len(batch) > 0 && batch[0].seq == after+1 {
			messages, batch = append(messages, batch[0]), batch[1:]
			continue
		}
		m, err := s.at(ctx, after+1)
		asked++
		if err != nil {
			return messages, after, err
		} else if m != nil {
			messages, size = append(messages, *m), size+len(m.data)
		}
	}
	return messages, after, nil
}

// at returns the leader's message with a sequence number, or nil.
func (s *stream) at(ctx context.Context, seq uint64) (*message, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*attempt)
	defer cancel()
	return s.found(s.leader.GetMsg(s.streamName(), seq, nats.Context(ctx)))
}

// last returns the leader's last message on a subject, or nil.
func (s *stream) last(ctx context.Context, subject string) (*message, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*attempt)
	defer cancel()
	return s.found(s.leader.GetLastMsg(s.streamName(), subject, nats.Context(ctx)))
}

func (s *stream) found(raw *nats.RawStreamMsg, err error) (*message, error) {
	if errors.Is(err, nats.ErrMsgNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, s.failed(err)
	}
	m, err := parseMessage(raw.Sequence, raw.Subject, raw.Header, raw.Data)
	if err != nil {
		return nil, err
	}
	return &m, nil
}

// overwrite removes a message, and has the servers write over its bytes.
func (s *stream) overwrite(ctx context.Context, seq uint64) error {
	request, cancel := context.WithTimeout(ctx, 2*attempt)
	defer cancel()
	err := s.leader.SecureDeleteMsg(s.streamName(), seq, nats.Context(request))
	if err == nil {
		return nil
	}
	if m, readErr := s.at(ctx, seq); readErr == nil && m == nil {
		return nil // an earlier try got through
	}
	return unavailable("erasing message %d of the stream %s: %w", seq, s.streamName(), err)
}

// persist repeats a request that the cluster does not answer, for as long as an
// election may take.
func persist(ctx context.Context, request func() error) error {
	for deadline := time.Now().Add(patience); ; {
		err := request()
		if !errors.Is(err, ErrUnavailable) || time.Now().After(deadline) || !wait.For(ctx, poll/5) {
			return err
		}
	}
}
