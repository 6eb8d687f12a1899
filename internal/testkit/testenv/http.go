package testenv

import (
	"net/http"
	"net/http/httptest"
	"time"
)

// Delayed returns a client whose requests reach no network. The handler answers each
// after a delay, which synctest can make pass at once.
func Delayed(delay time.Duration, h http.HandlerFunc) *http.Client {
	return &http.Client{Transport: delayed{delay, h}}
}

type delayed struct {
	delay   time.Duration
	handler http.HandlerFunc
}

func (d delayed) RoundTrip(r *http.Request) (*http.Response, error) {
	select {
	case <-r.Context().Done():
		return nil, r.Context().Err()
	case <-time.After(d.delay):
	}
	w := httptest.NewRecorder()
	d.handler(w, r)
	return w.Result(), nil
}

// JustUnder returns the longest time that is less than so many seconds.
func JustUnder(seconds int) time.Duration { return time.Duration(seconds)*time.Second - 1 }
