// Package parallel spreads the work of a loop over cores, and keeps its order.
package parallel

import "iter"

// inFlight bounds the items that Map holds at once.
const inFlight = 8

// Map yields what work makes of each item, in order, and then the error that ended
// the items, if any. Only work runs on other goroutines, and none outlives the loop.
func Map[In, Out any](items iter.Seq2[In, error], work func(In) Out) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		started := make(chan chan Out, inFlight)
		defer func() {
			for len(started) > 0 {
				<-<-started
			}
		}()
		var failure error
		for item, err := range items {
			failure = err
			if err != nil {
				break
			}
			result := make(chan Out, 1)
			go func() { result <- work(item) }()
			started <- result
			if len(started) == inFlight && !yield(<-<-started, nil) {
				return
			}
		}
		for len(started) > 0 {
			if !yield(<-<-started, nil) {
				return
			}
		}
		if failure != nil {
			var none Out
			yield(none, failure)
		}
	}
}
