package scrolls

// Bounds on how far a counter may lie from the highest one accepted.
const (
	DefaultWindow = 64
	MaxWindow     = 1 << 16
)

// A window is the replay state of one key epoch.
type window struct {
	// Accepted holds the accepted counters from Floor up. Nothing is known of
	// those under Floor, so they are refused even if the window is widened.
	Accepted spanSet
	Floor    uint64
}

// A placement is where a counter lies in relation to a window.
type placement int

const (
	fresh placement = iota
	ahead
	behind
	repeated
)

// highest returns the highest accepted counter, or nil before the first.
func (w *window) highest() *uint32 {
	if len(w.Accepted) == 0 {
		return nil
	}
	return new(uint32(w.Accepted.last()))
}

func (w *window) place(counter, size uint32) placement {
	if len(w.Accepted) == 0 {
		return fresh
	}
	switch n, highest := uint64(counter), w.Accepted.last(); {
	case n > highest+uint64(size):
		return ahead
	case n+uint64(size) < highest || n < w.Floor:
		return behind
	case w.Accepted.has(n):
		return repeated
	}
	return fresh
}

// accept uses up a counter. Neither the order of calls nor a repeated call
// changes the result.
func (w *window) accept(counter, size uint32) {
	if uint64(counter) < w.Floor {
		return
	}
	w.Accepted.add(uint64(counter))
	if highest := w.Accepted.last(); highest > w.Floor+uint64(size) {
		w.Floor = highest - uint64(size)
		w.Accepted.dropBelow(w.Floor)
	}
}
