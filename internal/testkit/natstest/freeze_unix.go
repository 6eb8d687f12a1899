//go:build unix

package natstest

import (
	"os"
	"syscall"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// Freeze stops a process and leaves its connections open, as a power cut does.
func Freeze(tb testing.TB, p *os.Process) { testenv.OK(tb, p.Signal(syscall.SIGSTOP)) }
