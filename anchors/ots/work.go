package ots

import (
	"errors"
	"fmt"
	"math/big"
	"time"
)

// A Network is a Bitcoin chain, and sets how much work a header must show. A proof
// does not name its network. The zero value means Mainnet.
//
// Headers on the other networks cost next to nothing. They are for tests, and
// prove no time.
type Network string

// The networks.
const (
	Mainnet Network = "mainnet"
	Testnet Network = "testnet"
	Signet  Network = "signet"
	Regtest Network = "regtest"
)

// ceilings holds the easiest target that each network's consensus allows.
var ceilings = map[Network]uint32{
	Mainnet: 0x1d00ffff,
	Testnet: 0x1d00ffff,
	Signet:  0x1e0377ae,
	Regtest: 0x207fffff,
}

// ParseNetwork returns the Network with the given name, or Mainnet for none.
func ParseNetwork(name string) (Network, error) {
	if name == "" {
		return Mainnet, nil
	}
	if _, ok := ceilings[Network(name)]; !ok {
		return "", fmt.Errorf("unknown Bitcoin network %q; use mainnet, testnet, signet or regtest", name)
	}
	return Network(name), nil
}

// Consensus alone would let a mainnet header pass for 2^32 hashes, which takes a
// laptop minutes. So every header must declare baseWork, and one that reaches an
// era by height or by time must declare that era's. A forger picks both, but the
// time is what is proved: to pay less is to claim a date long past.
//
// Each era asks for less than a tenth of what real blocks took when it began.
// Blocks below firstBaseHeight, in April 2011, may have taken less than baseWork.
const (
	baseWork        = 48 // like each era's work, the base-2 logarithm of a number of hashes
	firstBaseHeight = 120_000
)

var eras = []struct {
	height uint64
	start  time.Time
	work   uint
}{
	{360_000, time.Date(2015, time.June, 1, 0, 0, 0, 0, time.UTC), 64},
	{525_000, time.Date(2018, time.June, 1, 0, 0, 0, 0, time.UTC), 70},
	{915_000, time.Date(2025, time.October, 1, 0, 0, 0, 0, time.UTC), 74},
}

// errEarlyBlock is for a header that may be real, yet is cheap to forge.
var errEarlyBlock = errors.New("blocks that early took too little work to tell from a forgery")

// checkWork checks that h shows the work that n demands at a height.
func (n Network) checkWork(h header, height uint64) error {
	hash, target := h.hash(), expandTarget(h.bits())
	switch {
	case target.Sign() <= 0:
		return fmt.Errorf("its target, 0x%08x, is not positive", h.bits())
	case target.Cmp(expandTarget(ceilings[n])) > 0:
		return fmt.Errorf("its target, 0x%08x, is too easy for %s; a header from a test network needs that network named", h.bits(), n)
	case new(big.Int).SetBytes(reversed(hash[:])).Cmp(target) > 0:
		return errors.New("its hash does not meet its target, so it is damaged or made up")
	case n != Mainnet:
		return nil
	}
	work := leastWork(height, h.time())
	switch {
	case target.Cmp(new(big.Int).Lsh(big.NewInt(1), 256-work)) <= 0:
		return nil
	case work == baseWork && height < firstBaseHeight:
		return errEarlyBlock
	}
	return fmt.Errorf("its target, 0x%08x, is too easy for a mainnet block of that height and date, which takes over 2^%d hashes", h.bits(), work)
}

func leastWork(height uint64, t time.Time) uint {
	work := uint(baseWork)
	for _, era := range eras {
		if height >= era.height || !t.Before(era.start) {
			work = era.work
		}
	}
	return work
}

// expandTarget decodes a header's bits: a length in bytes, a sign, and the three
// leading bytes of the target.
func expandTarget(bits uint32) *big.Int {
	const sign = 1 << 23
	target := big.NewInt(int64(bits & (sign - 1)))
	target.Lsh(target, 8*uint(bits>>24)).Rsh(target, 24)
	if bits&sign != 0 {
		target.Neg(target)
	}
	return target
}
