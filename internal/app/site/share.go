package site

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
	"github.com/daybook-ledger/daybook/scrolls"
)

// The socket lies in a folder of its own, which only its owner can enter. The mode
// of a socket itself is ignored on some systems, and cannot be set as it is made.
const (
	runDir     = "run"
	socketFile = "daybook.sock"
)

// withSocket calls use with a name for the socket of the site in dir.
func withSocket(dir string, use func(address string) error) error {
	const longest = 100 // the limit is 104 or 108 bytes, by system
	path := filepath.Join(dir, runDir, socketFile)
	if len(path) <= longest || runtime.GOOS != "linux" {
		return use(path)
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(use(fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketFile)), folder.Close())
}

// join opens the ledger through the server that holds it, or returns nil if none does.
func join(ctx context.Context, dir string, opts Options) (*scrolls.Ledger, error) {
	var conn net.Conn
	err := withSocket(dir, func(address string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	if errors.Is(err, fs.ErrPermission) || err == nil && !ownedByUs(filepath.Join(dir, runDir)) {
		if conn != nil {
			_ = conn.Close() // nothing was sent
		}
		// A keyring that another user wrote would be closed to the server.
		return nil, fmt.Errorf("a server holds the ledger in %s; run this as the same user, as with sudo -u", dir)
	} else if err != nil {
		return nil, nil //nolint:nilerr // no one is listening
	}
	return scrolls.Join(conn, dir, scrolls.Options{Now: opts.Now})
}

// Served reports whether the site was opened through a running server.
func (s *Site) Served() bool { return s.joined }

// Share lets commands on this machine use the site while it is open here. Call stop
// before Close.
func (s *Site) Share(ctx context.Context) (stop func() error, err error) {
	if s.joined {
		return nil, fmt.Errorf("another server holds the ledger in %s already", s.Dir)
	}
	// The ledger's lock shows that a socket which lies here is of a server that died.
	dir := s.Path(runDir)
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
		return nil, err
	}
	var listener *net.UnixListener
	err = withSocket(s.Dir, func(address string) (err error) {
		listener, err = net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: address})
		return err
	})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false) // its name may have been a borrowed one
	if err := os.Chmod(filepath.Join(dir, socketFile), 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}

	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var guests sync.WaitGroup
	guests.Go(func() {
		for ctx.Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				wait.For(ctx, retryEvery) // as when the process is out of file descriptors
				continue
			}
			guests.Go(func() {
				defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
				_ = s.ledger.Serve(conn) // the guest reports its own failures
			})
		}
	})
	return func() error {
		cancel()
		err := listener.Close()
		guests.Wait()
		return errors.Join(err, os.RemoveAll(dir))
	}, nil
}
