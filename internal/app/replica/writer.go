package replica

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
)

const (
	// maxPartSize is below the megabyte that a server takes by default, less headers.
	maxPartSize = 1<<20 - headerRoom
	headerRoom  = 1 << 10
)

// A writer appends to a stream, from its claim until its first failure. Its caller
// sends one thing at a time.
type writer struct {
	stream  *stream
	claimed uint64 // the log's last commit at the claim

	mu         sync.Mutex // for those who only read the next two
	seq, count uint64
}

var errFenced = errors.New("another node has written to the stream")

// newWriter sends a claim, which fences out every earlier writer, and finishes what the
// last one left undone. r must have read the stream to its end.
func newWriter(ctx context.Context, r *reader) (*writer, error) {
	w := &writer{stream: r.stream, claimed: r.log.Latest().Number, seq: r.seq, count: r.count}
	if err := w.send(ctx, w.stream.claim(), label{}, nil); err != nil {
		return nil, err
	}
	// No commit could ever erase these. No commit is sent until they are gone, so
	// only the stream's tail can have any.
	for _, seq := range append(r.orphans, r.run.seqs...) {
		if err := persist(ctx, func() error { return w.stream.overwrite(ctx, seq) }); err != nil {
			return nil, err
		}
	}
	return w, w.erase(ctx, r.erasure)
}

// publish sends commits as one run, and then removes the attachments that they erase.
func (w *writer) publish(ctx context.Context, commits ...eventlog.Transfer) error {
	run := label{Start: w.seq + 1}
	erased := erasure{before: run.Start}
	packed := make([][]byte, len(commits))
	for i, t := range commits {
		header, err := t.Header()
		if err != nil {
			return err
		}
		run.After, run.Through = header.Number-uint64(i)-1, header.Number
		packed[i], erased.hashes = t.Commit, append(erased.hashes, header.Erased()...)
	}
	body, err := cbor.Marshal(packed)
	if err != nil {
		return err
	}
	sent := make(map[eventlog.Hash]bool)
	for _, t := range commits {
		for _, data := range t.Attachments {
			if h := eventlog.Hash(blake3.Sum256(data)); !sent[h] && err == nil {
				sent[h], err = true, w.sendParts(ctx, w.stream.attachment(h), run, data)
			}
		}
	}
	// A crash up to the last part leaves a run that no one applies. After it, it
	// leaves an erasure for the next claim to finish.
	if err == nil {
		err = w.sendParts(ctx, w.stream.commits(), run, body)
	}
	if err == nil {
		err = w.erase(ctx, erased)
	}
	return err
}

// backfill sends the commits of a log that come after one.
func (w *writer) backfill(ctx context.Context, log *eventlog.Log, after uint64) error {
	const runBytes, runCommits = 4 << 20, 16 << 10
	var run []eventlog.Transfer
	for number, size := after+1, 0; number <= w.claimed; number++ {
		t, err := log.ReadCommit(number)
		if err != nil {
			return err
		}
		run, size = append(run, t), size+len(t.Commit)
		for _, data := range t.Attachments {
			size += len(data)
		}
		if size < runBytes && len(run) < runCommits && number < w.claimed {
			continue
		}
		if err := w.publish(ctx, run...); err != nil {
			return err
		}
		run, size = nil, 0
	}
	return nil
}

func (w *writer) erase(ctx context.Context, e erasure) error {
	for _, h := range e.hashes {
		for gone := false; !gone; {
			err := persist(ctx, func() error {
				m, err := w.stream.last(ctx, w.stream.attachment(h))
				// Anything later is the same bytes, attached anew.
				if gone = m == nil || m.seq >= e.before; gone || err != nil {
					return err
				}
				return w.stream.overwrite(ctx, m.seq)
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) sendParts(ctx context.Context, subject string, l label, data []byte) error {
	size := int(max(min(w.stream.js.Conn().MaxPayload()-headerRoom, maxPartSize), headerRoom))
	l.Parts = uint64(max(1, (len(data)+size-1)/size))
	for l.Part = 1; l.Part <= l.Parts; l.Part++ {
		n := min(size, len(data))
		if err := w.send(ctx, subject, l, data[:n]); err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

// send stores one message, once, right after the last. When an answer is lost it sends
// the message again, which can only fail if the first was stored, and then looks at
// whose message is there.
func (w *writer) send(ctx context.Context, subject string, l label, data []byte) error {
	l.Version, l.ID, l.Claimed, l.Count = labelVersion, rand.Text(), w.claimed, w.count
	if subject == w.stream.commits() {
		l.Count++
	}
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	unknown := false // whether an earlier try may have been stored
	err = persist(ctx, func() error {
		try, cancel := context.WithTimeout(ctx, attempt+travel(uint64(len(data))))
		defer cancel()
		msg := &nats.Msg{Subject: subject, Header: nats.Header{labelHeader: {string(text)}}, Data: data}
		_, err := w.stream.js.PublishMsg(try, msg, jetstream.WithExpectLastSequence(w.seq), jetstream.WithRetryAttempts(0))
		switch {
		case err == nil:
			return nil
		case !isConflict(err):
			unknown = true
			return w.stream.failed(err)
		case !unknown:
			return errFenced
		}
		return w.findOwn(ctx, l.ID)
	})
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.seq, w.count = w.seq+1, l.Count
	return nil
}

// findOwn returns nil if the message after the writer's last has an ID.
func (w *writer) findOwn(ctx context.Context, id string) error {
	switch m, err := w.stream.at(ctx, w.seq+1); {
	case err != nil:
		return err
	case m == nil:
		return unavailable("the stream %s has not yet settled message %d", w.stream.streamName(), w.seq+1)
	case m.ID != id:
		return errFenced
	}
	return nil
}

func isConflict(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

// checkStream fails if the stream seems to have lost what the writer has sent. A
// stream that does not answer is the lease's to notice.
func (w *writer) checkStream(ctx context.Context) error {
	w.mu.Lock()
	seq, count := w.seq, w.count
	w.mu.Unlock()
	switch end, err := w.stream.end(ctx); {
	case errors.Is(err, ErrBroken), err != nil && end.info != nil:
		return err
	case err == nil && (end.seq < seq || end.count < count):
		return errors.New("the stream seems to have lost messages")
	}
	return nil
}
