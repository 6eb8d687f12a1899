package parallel

import (
	"errors"
	"iter"
	"runtime"
	"sync/atomic"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// count yields the numbers under n, and then a failure if it is given one.
func count(n int, failure error, given *int) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		for i := range n {
			if *given++; !yield(i, nil) {
				return
			}
		}
		if failure != nil {
			yield(0, failure)
		}
	}
}

func TestResultsComeInOrderAndBeforeTheError(t *testing.T) {
	for n := range 3 * inFlight {
		for _, failure := range []error{nil, errors.New("disk")} {
			var seen int
			var last error
			for square, err := range Map(count(n, failure, new(0)), func(i int) int { return i * i }) {
				OK(t, last)
				if last = err; err == nil {
					Equal(t, "result", square, seen*seen)
					seen++
				}
			}
			Equal(t, "results", seen, n)
			Equal(t, "it ends with the failure", errors.Is(last, failure), true)
		}
	}
}

func TestNoWorkOutlivesALoopThatStops(t *testing.T) {
	for stop := range 3 * inFlight {
		var given int
		var done atomic.Int64
		for i, err := range Map(count(3*inFlight, nil, &given), func(i int) int {
			runtime.Gosched()
			done.Add(1)
			return i
		}) {
			if OK(t, err); i == stop {
				break
			}
		}
		Equal(t, "items taken", given, min(stop+inFlight, 3*inFlight))
		Equal(t, "items finished", int(done.Load()), given)
	}
}
