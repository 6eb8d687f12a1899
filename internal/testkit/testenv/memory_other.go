//go:build !linux || race

package testenv

// CapMemory does nothing here: other systems do not enforce such a cap, and the race
// detector maps far more than it uses.
func CapMemory(uint64) (lift func() error, err error) { return func() error { return nil }, nil }
