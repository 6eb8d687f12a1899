package otstest

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net/http"
	"slices"
	"time"
)

// A Calendar takes digests, and completes their proofs once its chain has mined a
// block.
type Calendar struct {
	URL string // also the URI in its pending attestations

	front
	chain     *Chain
	pending   [][]byte         // commitments
	confirmed map[string]*path // by commitment
}

// NewCalendar starts a calendar that commits to c.
func (c *Chain) NewCalendar() *Calendar {
	calendar := &Calendar{chain: c, confirmed: make(map[string]*path)}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /digest", calendar.submit)
	mux.HandleFunc("GET /timestamp/{commitment}", calendar.complete)

	c.state.Lock()
	defer c.state.Unlock()
	calendar.URL = calendar.listen(c.tb, mux)
	c.calendars = append(c.calendars, calendar)
	return calendar
}

func (c *Calendar) submit(w http.ResponseWriter, r *http.Request) {
	digest, err := io.ReadAll(r.Body)
	if err != nil || r.ContentLength < 0 || r.ContentLength > 64 {
		http.Error(w, "Send at most 64 bytes, with their length", http.StatusBadRequest)
		return
	}
	c.chain.state.Lock()
	defer c.chain.state.Unlock()

	p := path{msg: digest}
	p.append(random(16))
	p.hash(1)
	p.prepend(binary.BigEndian.AppendUint32(nil, uint32(time.Now().Unix())))
	p.append(random(8)) // where a real calendar puts a MAC
	p.attest(tagPending, withLength([]byte(c.URL)))
	c.pending = append(c.pending, p.msg)
	_, _ = w.Write(p.encoded)
}

func (c *Calendar) complete(w http.ResponseWriter, r *http.Request) {
	commitment, err := hex.DecodeString(r.PathValue("commitment"))
	if err != nil {
		http.Error(w, "The commitment is not hex", http.StatusBadRequest)
		return
	}
	c.chain.state.Lock()
	defer c.chain.state.Unlock()

	p, ok := c.confirmed[string(commitment)]
	if !ok {
		http.Error(w, "Pending confirmation in Bitcoin blockchain", http.StatusNotFound)
		return
	}
	if c.lying() {
		// With one more hash in front, the path is sound only for another digest.
		_, _ = w.Write([]byte{opSHA256})
	}
	_, _ = w.Write(p.encoded)
}

// transact puts the pending commitments in a transaction, and returns their paths
// to its ID. The caller holds the chain's lock until it has completed them.
func (c *Calendar) transact() []*path {
	var leaves [][]*path
	for _, commitment := range c.pending {
		p := &path{msg: commitment}
		p.hash(1)
		c.confirmed[string(commitment)] = p
		leaves = append(leaves, []*path{p})
	}
	c.pending = nil

	const opReturn = 0x6a
	beforeRoot := slices.Concat(
		[]byte{1, 0, 0, 0},                                       // version
		[]byte{1}, random(36), []byte{0, 0xff, 0xff, 0xff, 0xff}, // one input, with no script
		[]byte{1}, make([]byte, 8), []byte{34, opReturn, 32}, // one output, of no value
	)
	paths := joinAll(leaves, 1)
	for _, p := range paths {
		p.prepend(beforeRoot)
		p.append(make([]byte, 4)) // lock time
		p.hash(2)
	}
	return paths
}

func random(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}
