// Package otstest runs loopback stand-ins for OpenTimestamps calendars and for
// the Bitcoin chain behind them. It shares no code with the package under test.
package otstest

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"
)

const regtestBits = 0x207fffff

// A Chain is a Bitcoin chain of regtest difficulty, with a node and an explorer.
// Its SetFault, RedirectTo and Requests methods are about those two.
type Chain struct {
	CoreURL    string // of a Bitcoin Core node, open to all until RequireCookie
	EsploraURL string

	front
	tb testing.TB

	state     sync.Mutex // guards what follows, and each calendar's commitments
	headers   [][]byte   // by height
	calendars []*Calendar
	password  string
}

// NewChain returns a chain that has only block 0. Its servers stop when the test
// ends.
func NewChain(tb testing.TB) *Chain {
	tb.Helper()
	c := &Chain{tb: tb}
	c.Mine()
	c.CoreURL = c.listen(tb, c.core())
	c.EsploraURL = c.listen(tb, c.esplora()) + "/api"
	return c
}

// Mine adds a block, dated now, that confirms all that is pending at the chain's
// calendars. It returns the block's height.
func (c *Chain) Mine() uint64 { return c.MineAt(time.Now()) }

// MineAt is Mine with the block's time given.
func (c *Chain) MineAt(t time.Time) uint64 {
	c.state.Lock()
	defer c.state.Unlock()
	height := uint64(len(c.headers))

	coinbase := &path{msg: hashTwice(fmt.Append(nil, "coinbase ", height))}
	block := [][]*path{{coinbase}}
	for _, calendar := range c.calendars {
		if len(calendar.pending) > 0 {
			block = append(block, calendar.transact())
		}
	}
	for _, p := range joinAll(block, 2) {
		p.attest(tagBitcoin, binary.AppendUvarint(nil, height))
	}

	previous := make([]byte, 32)
	if height > 0 {
		previous = hashTwice(c.headers[height-1])
	}
	header := slices.Concat([]byte{0, 0, 0, 0x20}, previous, coinbase.msg)
	for _, field := range []uint32{uint32(t.Unix()), regtestBits, 0} {
		header = binary.LittleEndian.AppendUint32(header, field)
	}
	// The target is 7fffff00…, and a hash's last byte is its most significant.
	for nonce := uint32(1); hashTwice(header)[31] >= 0x7f; nonce++ {
		binary.LittleEndian.PutUint32(header[76:], nonce)
	}
	c.headers = append(c.headers, header)
	return height
}

// HeadersFile returns the blocks so far, one "HEIGHT HEX" a line.
func (c *Chain) HeadersFile() []byte {
	c.state.Lock()
	defer c.state.Unlock()
	var file []byte
	for height, header := range c.headers {
		file = fmt.Appendf(file, "%d %x\n", height, header)
	}
	return file
}
