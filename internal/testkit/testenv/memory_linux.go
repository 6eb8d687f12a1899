//go:build !race

package testenv

import "syscall"

// CapMemory makes the process die if it takes more than size bytes, until lift is
// called. It does so only on Linux, and without the race detector.
func CapMemory(size uint64) (lift func() error, err error) {
	var before syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_DATA, &before); err != nil {
		return nil, err
	}
	lift = func() error { return syscall.Setrlimit(syscall.RLIMIT_DATA, &before) }
	return lift, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: min(size, before.Cur), Max: before.Max})
}
