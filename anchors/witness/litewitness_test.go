//go:build unix

package witness

import (
	"crypto/ed25519"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// TestLitewitness runs against a witness that other people wrote:
//
//	go install filippo.io/torchwood/cmd/litewitness@v0.6.1
//	go install filippo.io/torchwood/cmd/witnessctl@v0.6.1
func TestLitewitness(t *testing.T) {
	litewitness, witnessctl := testenv.Program(t, "litewitness"), testenv.Program(t, "witnessctl")
	db := filepath.Join(t.TempDir(), "witness.db")
	for _, args := range [][]string{
		{"add-log", "-db", db, "-origin", origin},
		{"add-key", "-db", db, "-origin", origin, "-key", logVKey},
	} {
		if out, err := exec.CommandContext(t.Context(), witnessctl, args...).CombinedOutput(); err != nil {
			t.Fatalf("witnessctl: %v\n%s", err, out)
		}
	}

	private := ed25519.NewKeyFromSeed(seed(2))
	address := freeAddress(t)
	cmd := exec.CommandContext(t.Context(), litewitness, "-name", "witness.example/one", "-db", db, "-listen", address,
		"-ssh-agent", startAgent(t, private), "-key", ssh.FingerprintSHA256(must(ssh.NewPublicKey(private.Public()))))
	cmd.Stderr = t.Output()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // it is killed when the test ends
		close(exited)
	}()
	t.Cleanup(func() { <-exited })

	for {
		if conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address); err == nil {
			_ = conn.Close()
			break
		}
		select {
		case <-exited:
			t.Fatal("litewitness exited")
		case <-time.After(10 * time.Millisecond):
		}
	}
	testWitness(t, witnessVKey, "http://"+address)
}

// freeAddress picks a port for litewitness, which does not report one it picks.
func freeAddress(t *testing.T) string {
	listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

// startAgent serves a key to one ssh-agent client, and returns the socket's path.
func startAgent(t *testing.T, private ed25519.PrivateKey) string {
	keyring := agent.NewKeyring()
	if err := keyring.Add(agent.AddedKey{PrivateKey: private}); err != nil {
		t.Fatal(err)
	}
	dir := must(os.MkdirTemp("", "agent")) //nolint:usetesting // on macOS, t.TempDir can be too long for a socket
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	listener := must(new(net.ListenConfig).Listen(t.Context(), "unix", filepath.Join(dir, "socket")))
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_ = agent.ServeAgent(keyring, conn) // until the client exits
			_ = conn.Close()
		}
	}()
	return listener.Addr().String()
}
