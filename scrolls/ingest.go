package scrolls

import (
	"context"
	"io"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// One commit takes all the input that is waiting, up to these bounds. So a slow
// pipe is committed line by line, and a fast one shares each sync.
const (
	commitInputBytes = 4 << 20
	commitInputLines = 32 << 10
	queuedBlocks     = 32
)

// IngestOptions say how to read frames.
type IngestOptions struct {
	// Capture says that each line starts with the time at which a gateway
	// received its frame. Set it only for input that the operator vouches for.
	Capture bool
	// TrustTimes says that every time is meant. Otherwise a frame whose time is stray, as
	// StrayBefore has it, takes the ledger's clock, and keeps that time as its own.
	TrustTimes bool
	// Survey, if not nil, returns the times of the whole input, and may be called many times.
	// Without it, a time is judged among the lines that have come with it.
	Survey func() (stray.Times, error)
	// Fate, if not nil, is called for each line, in order, once the commit that
	// records it is synced.
	Fate func(Fate)
}

// A Fate is what became of one line.
type Fate struct {
	Line      int64      // from 1; blank lines are counted, but have no fate
	Frame     Digest     // the SHA-256 of the frame
	Rejection *Rejection // nil if the frame was accepted
	Counted   bool       // the rejection was only counted; see Gate.Submit
	Stray     bool       // the frame was accepted as late, since its time is stray
}

// A Tally counts frames by their fate.
type Tally struct {
	Accepted uint64            `json:"accepted"`
	Rejected uint64            `json:"rejected"`
	Reasons  map[Reason]uint64 `json:"reasons"`
}

// Add adds other to t.
func (t *Tally) Add(other Tally) {
	t.Accepted += other.Accepted
	for reason, n := range other.Reasons {
		t.reject(reason, n)
	}
}

// Count adds one frame to t.
func (t *Tally) Count(f Fate) {
	if f.Rejection == nil {
		t.Accepted++
	} else {
		t.reject(f.Rejection.Reason, 1)
	}
}

func (t *Tally) reject(reason Reason, n uint64) {
	if t.Reasons == nil {
		t.Reasons = make(map[Reason]uint64)
	}
	t.Rejected += n
	t.Reasons[reason] += n
}

// Ingest admits the frames in r, one on each line of UTF-8, and records the fate
// of every line that is not blank. A rejected frame is no error.
//
// The tally counts what is durable, even with an error. If ctx ends, the lines
// that were read are committed first; a Read that is blocked is left behind.
func (l *Ledger) Ingest(ctx context.Context, r io.Reader, opts IngestOptions) (Tally, error) {
	in := ingest{ledger: l, opts: opts, queue: make(chan *chunk, queuedBlocks), spare: make(chan []arrival, queuedBlocks)}
	err := l.update(func(t *tx) error {
		ciphers, err := t.ciphers()
		in.ciphers.Store(ciphers)
		return err
	})
	if err != nil {
		return Tally{}, err
	}
	returned := make(chan struct{})
	defer close(returned)
	go in.read(ctx, r, returned)
	for more := true; more && err == nil; {
		var group []*chunk
		var readErr error
		group, more, readErr = in.gather(ctx)
		if err = in.commit(group); err == nil {
			err = readErr
		}
	}
	return in.tally, err
}

// An ingest is a pipeline: one goroutine cuts the input into chunks, one for each
// core opens them, and the caller's decides and commits them in order.
type ingest struct {
	ledger   *Ledger
	opts     IngestOptions
	ciphers  atomic.Pointer[cipherSet] // as of the last commit
	queue    chan *chunk
	spare    chan []arrival // of chunks that were reported, for others to fill
	cutShort bool           // the context ended the reading; set before queue is closed
	tally    Tally
}

type chunk struct {
	block  vtl.Block
	err    error // in place of block
	opened chan struct{}

	// These are set once opened is closed.
	ciphers  *cipherSet
	arrivals []arrival
}

func (in *ingest) read(ctx context.Context, r io.Reader, returned <-chan struct{}) {
	work := make(chan *chunk, queuedBlocks)
	defer close(work)
	defer close(in.queue)
	source := Live
	if in.opts.Capture {
		source = Imported
	}
	for range runtime.GOMAXPROCS(0) {
		go func() {
			var o opener
			for c := range work {
				c.open(&o, source, in.ciphers.Load())
				close(c.opened)
			}
		}()
	}
	for block, err := range vtl.Blocks(r, in.opts.Capture) {
		c := &chunk{block: block, err: err, opened: make(chan struct{})}
		select {
		case c.arrivals = <-in.spare:
		default:
		}
		work <- c
		select {
		case in.queue <- c:
		case <-returned:
			return
		}
		if ctx.Err() != nil {
			in.cutShort = true
			return
		}
	}
}

func (c *chunk) open(o *opener, source Source, ciphers *cipherSet) {
	c.ciphers, c.arrivals = ciphers, slices.Grow(c.arrivals, c.block.MaxLines())
	for line := range c.block.Lines() {
		c.arrivals = append(c.arrivals, arrival{Line: line, source: source})
		o.open(&c.arrivals[len(c.arrivals)-1], ciphers)
	}
}

// gather waits for a chunk, and returns it with those that wait behind it.
func (in *ingest) gather(ctx context.Context) (group []*chunk, more bool, err error) {
	for size, lines := 0, 0; size < commitInputBytes && lines < commitInputLines; {
		var c *chunk
		select {
		case c = <-in.queue:
		default:
			if len(group) > 0 {
				return group, true, nil
			}
			select {
			case c = <-in.queue:
			case <-ctx.Done():
				return nil, false, context.Cause(ctx)
			}
		}
		switch {
		case c == nil && in.cutShort:
			return group, false, context.Cause(ctx)
		case c == nil:
			return group, false, nil
		case c.err != nil:
			return group, false, c.err
		}
		<-c.opened
		group, size, lines = append(group, c), size+c.block.Size(), lines+len(c.arrivals)
	}
	return group, true, nil
}

func (in *ingest) commit(group []*chunk) error {
	if len(group) == 0 {
		return nil
	}
	if err := in.findStrays(group); err != nil {
		return err
	}
	err := in.ledger.update(func(t *tx) error {
		ciphers, err := t.ciphers()
		if err != nil {
			return err
		}
		in.ciphers.Store(ciphers)
		a := t.admission()
		a.admitChunks(group, ciphers)
		return a.flush()
	})
	if err == nil {
		in.report(group)
	}
	return err
}

func (in *ingest) report(group []*chunk) {
	for _, c := range group {
		for i := range c.arrivals {
			f := &c.arrivals[i]
			in.tally.Count(f.fate())
			if in.opts.Fate != nil {
				in.opts.Fate(f.fate())
			}
		}
		clear(c.arrivals) // or they would keep their block in memory
		select {
		case in.spare <- c.arrivals[:0]:
		default:
		}
	}
}
