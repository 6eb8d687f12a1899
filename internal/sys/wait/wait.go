// Package wait pauses for as long as a context lasts.
package wait

import (
	"context"
	"time"
)

// For waits out a duration, and reports whether ctx still lasts.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
