package mqtt

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"sync"
	"time"
)

const (
	// maxWaiting is how many messages may wait for a submit. Beyond it we stop reading.
	maxWaiting = 512
	// linger is how long we read on, after our last write, for the broker to hang up.
	linger = 2 * time.Second
)

var errEnded = errors.New("the connection ended")

// A connection is one network connection that the broker has accepted.
type connection struct {
	protocol       protocol
	sessionPresent bool

	// messages is closed after the last one. It must be read until then.
	messages chan published
	// ended is closed when nothing more will be read. Only then are err and lasted set.
	ended  chan struct{}
	err    error
	lasted time.Duration

	socket  net.Conn
	reader  *watchedReader
	timing  timing
	answers chan answered
	lastID  uint16

	writing     sync.Mutex
	doneWriting bool
}

// open logs in over socket, and closes it on failure.
func open(ctx context.Context, socket net.Conn, p protocol, l login, t timing) (*connection, error) {
	c := &connection{
		protocol: p, socket: socket, timing: t, reader: &watchedReader{socket: socket},
		messages: make(chan published, maxWaiting), answers: make(chan answered, 1), ended: make(chan struct{}),
	}
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	ack, err := c.logIn(l)
	stop()
	if err != nil {
		_ = socket.Close() // the first error says more
		return nil, err
	}
	c.sessionPresent = ack.sessionPresent
	c.timing.keepAlive = min(t.keepAlive, cmp.Or(ack.keepAlive, t.keepAlive))
	c.reader.silence = c.timing.keepAlive + t.answer
	go c.keepReading()
	go c.keepPinging()
	return c, nil
}

func (c *connection) logIn(l login) (accepted, error) {
	if err := c.send(c.protocol.connect(l, c.timing.keepAlive)); err != nil {
		return accepted{}, err
	}
	if err := c.socket.SetReadDeadline(time.Now().Add(c.timing.answer)); err != nil {
		return accepted{}, err
	}
	packet, err := c.protocol.read(c.socket)
	if err != nil {
		return accepted{}, explain(err)
	}
	ack, ok := packet.(accepted)
	if !ok {
		return accepted{}, errUnexpected
	}
	return ack, nil
}

func explain(err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the broker hung up")
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the broker is silent: %w", err)
	}
	return err
}

func (c *connection) keepReading() {
	start := time.Now()
	in := bufio.NewReaderSize(c.reader, 64<<10)
	var err error
	for err == nil {
		err = c.readPacket(in)
	}
	c.err, c.lasted = explain(err), time.Since(start)
	_ = c.socket.Close() // nothing is left to lose
	close(c.ended)
	close(c.messages)
}

func (c *connection) readPacket(in io.Reader) error {
	packet, err := c.protocol.read(in)
	if err != nil {
		return err
	}
	switch p := packet.(type) {
	case published:
		if p.topic == "" || p.qos > 2 { // we allow no topic aliases
			return errUnexpected
		}
		c.messages <- p
	case answered:
		select {
		case <-c.answers: // its request has given up
		default:
		}
		c.answers <- p
	case released:
		_ = c.send(completion(p)) // a failure ends the connection
	case accepted:
		return errUnexpected
	}
	return nil
}

// keepPinging goes on while the reader waits for the ledger, so the broker keeps us.
func (c *connection) keepPinging() {
	ticker := time.NewTicker(c.timing.keepAlive)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_ = c.send(ping()) // a failure ends the connection
		case <-c.ended:
			return
		}
	}
}

// send writes packets in one piece. If it fails, the connection ends.
func (c *connection) send(packets ...outgoing) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.doneWriting {
		return errEnded
	}
	err := c.write(packets...)
	if err != nil {
		c.stopWriting()
	}
	return err
}

// hangUp tells the broker that we are leaving, and does not wait for it.
func (c *connection) hangUp() {
	c.writing.Lock()
	defer c.writing.Unlock()
	if !c.doneWriting {
		_ = c.write(disconnect()) // the connection ends either way
		c.stopWriting()
	}
}

// stopWriting leaves the socket open for a while. To close it now would discard
// messages at QoS 0 that have arrived, and could reset the connection before the
// broker has read our last acknowledgements.
func (c *connection) stopWriting() {
	c.doneWriting = true
	c.reader.endWithin(linger)
}

func (c *connection) write(packets ...outgoing) error {
	var encoded bytes.Buffer
	for _, packet := range packets {
		if err := packet.Write(&encoded); err != nil {
			return err
		}
	}
	if err := c.socket.SetWriteDeadline(time.Now().Add(c.timing.answer)); err != nil {
		return err
	}
	_, err := encoded.WriteTo(c.socket)
	return err
}

// ask sends the request that build makes, and waits for its answer. It serves one
// goroutine.
func (c *connection) ask(build func(id uint16, filter string) outgoing, filter string) (answered, error) {
	c.lastID = c.lastID%math.MaxUint16 + 1
	if err := c.send(build(c.lastID, filter)); err != nil {
		return answered{}, errEnded
	}
	timeout := time.After(c.timing.answer)
	for {
		select {
		case answer := <-c.answers:
			if answer.id == c.lastID {
				return answer, answer.refusal
			}
		case <-timeout:
			return answered{}, errors.New("the broker does not answer")
		case <-c.ended:
			return answered{}, errEnded
		}
	}
}
