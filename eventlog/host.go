package eventlog

import (
	"bytes"
	"errors"
	"io"
	"net/rpc"
	"sync"
	"time"
)

// The protocol is private to one machine and one version of the program.
const (
	protocol = 1
	service  = "Log"

	rangeBytes = 1 << 20
	turnLimit  = 2 * time.Minute
)

type operation int

const (
	opLatest operation = iota
	opGet
	opRange
	opReindex
	opBegin
	opCommit
	opEnd
	opLead
	opFormat
)

var errOtherVersion = errors.New("the process that has the log open is another version of the program; restart it")

// These are aliases because net/rpc takes only exported or unnamed types.
type (
	request = struct {
		Protocol int
		Op       operation
		Key, To  []byte
		Format   int

		Time        time.Time
		Entries     map[string][][]byte
		Attachments [][]byte
		Erased      [][len(Hash{})]byte // gob mistakes Hash for a type that encodes itself
		Local       map[string][]byte
		Cleared     []string
	}
	answer = struct {
		Error   string
		Damaged bool
		Commit  uint64 // the latest
		Format  int    // that the log is now marked with
		Value   []byte
		Pairs   []pair
		Next    []byte // where a range goes on, if it does
	}
)

// Serve answers one guest until conn fails or is closed. A guest can read and
// write all of the log, so let only its owner connect.
//
// When the guest asks for a turn, Serve calls begin, which must return once the
// host's own writers have stopped. When the turn is over, it calls the function
// that begin returned, saying whether the guest changed only local values.
func (l *Log) Serve(conn io.ReadWriteCloser, begin func() (end func(onlyLocal bool))) error {
	v := &visit{log: l, conn: conn, begin: begin}
	server := rpc.NewServer()
	if err := server.RegisterName(service, v); err != nil {
		return errors.Join(err, conn.Close())
	}
	server.ServeConn(conn) // it waits for the calls under way
	v.endTurn()
	return nil
}

// A visit is one guest's connection.
type visit struct {
	log   *Log
	conn  io.Closer
	begin func() func(bool)

	mu        sync.Mutex
	end       func(bool) // nil outside a turn
	timer     *time.Timer
	onlyLocal bool
}

// Do is what net/rpc calls.
func (v *visit) Do(r request, a *answer) error {
	err := v.do(r, a)
	a.Commit = v.log.Latest().Number
	if err != nil {
		a.Error, a.Damaged = err.Error(), errors.Is(err, ErrDamaged)
	}
	return nil
}

func (v *visit) do(r request, a *answer) (err error) {
	if r.Protocol != protocol {
		return errOtherVersion
	}
	switch r.Op {
	case opLatest:
	case opGet:
		a.Value, err = v.log.source.get(r.Key)
	case opRange:
		err = v.readRange(r, a)
	case opReindex:
		err = v.log.reindex(string(r.Key))
	case opBegin:
		v.beginTurn()
	case opCommit:
		err = v.commit(r)
	case opEnd:
		v.endTurn()
	case opLead:
		err = v.log.Lead()
	case opFormat:
		a.Format, err = r.Format, v.log.RequireFormat(r.Format)
	}
	return err
}

func (v *visit) readRange(r request, a *answer) error {
	size := 0
	for p, err := range v.log.source.each(r.Key, r.To) {
		if err != nil {
			return err
		}
		if size >= rangeBytes {
			a.Next = bytes.Clone(p.Key)
			break
		}
		a.Pairs, size = append(a.Pairs, pair{bytes.Clone(p.Key), bytes.Clone(p.Value)}), size+len(p.Value)
	}
	return nil
}

func (v *visit) beginTurn() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.end == nil {
		v.end, v.onlyLocal = v.begin(), false
		// A guest that is suspended must not stop the host for good.
		v.timer = time.AfterFunc(turnLimit, func() { _ = v.conn.Close() })
	}
}

func (v *visit) commit(r request) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.end == nil {
		return errors.New("a guest can write only during its turn")
	}
	b := Batch{entries: r.Entries, local: r.Local, cleared: r.Cleared}
	for _, data := range r.Attachments {
		b.Attach(data)
	}
	for _, h := range r.Erased {
		b.Erase(h)
	}
	v.onlyLocal = b.empty()
	_, err := v.log.Commit(&b, r.Time)
	return err
}

func (v *visit) endTurn() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.end != nil {
		v.timer.Stop()
		v.end(v.onlyLocal)
		v.end = nil
	}
}
