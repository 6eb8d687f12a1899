//go:build !unix

package natstest

import (
	"os"
	"testing"
)

// Freeze skips the test, since this system cannot stop a process without ending it.
func Freeze(tb testing.TB, _ *os.Process) { tb.Skip("this test needs SIGSTOP") }
