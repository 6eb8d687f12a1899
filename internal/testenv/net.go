package testenv

import (
	"net"
	"testing"
	"time"
)

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	listener := Must(new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0"))(tb)
	OK(tb, listener.Close())
	return listener.Addr().String()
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
