package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"time"
)

var firstPort, portsGiven = rand.Int32(), atomic.Int32{}

// FreeAddress returns a loopback address on which nothing listens. Its port is below
// those that the system hands out, so it stays free while a server is restarted.
func FreeAddress(tb testing.TB) (address string) {
	tb.Helper()
	const lowest, ports = 10_000, 22_000
	Await(tb, "a free port", func() bool {
		address = fmt.Sprint("127.0.0.1:", lowest+(firstPort%ports+portsGiven.Add(1))%ports)
		listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", address)
		return err == nil && listener.Close() == nil
	})
	return address
}

// Await waits until done reports true. Its limit only keeps a broken test from
// hanging, and says nothing about speed.
func Await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatal("gave up waiting for " + what)
		}
	}
}

// AwaitListening waits until something listens at an address.
func AwaitListening(tb testing.TB, address string) {
	tb.Helper()
	Await(tb, "a listener at "+address, func() bool {
		conn, err := new(net.Dialer).DialContext(tb.Context(), "tcp", address)
		return err == nil && conn.Close() == nil
	})
}
