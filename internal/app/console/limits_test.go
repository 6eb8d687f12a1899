package console

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/server"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// unless turns an answer of another status into an error.
func (a answer) unless(status int) error {
	if a.Code != status {
		return errors.New(a.text())
	}
	return nil
}

// uploadOf sends a form of one more file than the evidence, which holds no evidence.
// With whole set, size is that of the form, and otherwise that of the file.
func (c *client) uploadOf(field string, size int, whole bool) answer {
	part := func(disposition string) string {
		return "--b\r\nContent-Disposition: form-data; " + disposition + "\r\n\r\n"
	}
	start := part(`name="csrf"`) + c.proof + "\r\n" + part(`name="evidence"; filename="e"`) + "junk\r\n" + part(`name="`+field+`"; filename="f"`)
	const end = "\r\n--b--"
	if whole {
		size -= len(start) + len(end)
	}
	return c.send(http.MethodPost, verifyPath, "multipart/form-data; boundary=b", io.MultiReader(strings.NewReader(start), Filler(' ', size), strings.NewReader(end)))
}

func TestSizeLimits(t *testing.T) {
	c := serve(t, sitetest.New(t, "an-001")).as(scrolls.AuditorRole)
	Limit(t, "a file of trust", 16<<20, "16 MiB", func(n int) error {
		// It is received whole, and then found to hold no key.
		return c.uploadOf("key", n, false).unless(http.StatusUnprocessableEntity)
	})
	t.Run("upload", func(t *testing.T) {
		FullSize(t)
		Limit(t, "an upload", 512<<20, "512 MiB", func(n int) error { return c.uploadOf(dataField, n, true).unless(http.StatusUnprocessableEntity) })
	})
	Limit(t, "a form", 16<<10, "16 KiB", func(n int) error {
		other := c.f.as(scrolls.AuditorRole)
		form := "csrf=" + other.proof + "&x="
		return other.send(http.MethodPost, "/sign-out", "application/x-www-form-urlencoded", strings.NewReader(form+strings.Repeat("x", n-len(form)))).unless(http.StatusSeeOther)
	})
}

func TestSessionLimits(t *testing.T) {
	start := time.Now()
	alive := func(ss *sessions, cookie string, after time.Duration) error {
		if _, ok := ss.find(cookie, start.Add(after)); !ok {
			return errSignedOut
		}
		return nil
	}
	Limit(t, "seconds idle", 3600, "not signed in", func(n int) error {
		var ss sessions
		return alive(&ss, ss.start("", "", start), time.Duration(n)*time.Second)
	})
	for limit, token := range map[int]func(int) string{16: func(int) string { return "one" }, 1024: func(i int) string { return fmt.Sprint(i) }} {
		Limit(t, "sessions", limit, "not signed in", func(n int) error {
			var ss sessions
			first := ss.start(token(0), "", start)
			for i := 1; i < n; i++ {
				ss.start(token(i), "", start)
			}
			return alive(&ss, first, 0)
		})
	}
}

func visitBy(t *testing.T, token string) *visit {
	return &visit{w: httptest.NewRecorder(), r: httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", nil), token: scrolls.Token{ID: token}}
}

func TestWorkLimits(t *testing.T) {
	s := sitetest.New(t, "an-001")
	synctest.Test(t, func(t *testing.T) {
		c := New(s.Site, Options{}).(*console)
		// last starts n pieces of work, and returns what the last of them met.
		last := func(gate *workLimit, n int, token func(int) string, hold time.Duration) (err error) {
			for i := range n - 1 {
				go func() {
					_ = gate.run(visitBy(t, token(i)), func(context.Context) error { time.Sleep(hold); return nil })
				}()
			}
			synctest.Wait()
			defer time.Sleep(hold)
			return gate.run(visitBy(t, token(n)), func(context.Context) error { return nil })
		}
		one, each := func(int) string { return "one" }, func(i int) string { return fmt.Sprint(i) }
		const busy = "as much work"
		Limit(t, "replays", 2, busy, func(n int) error { return last(c.replays, n, each, time.Minute) })
		Limit(t, "uploads", 2, busy, func(n int) error { return last(c.uploads, n, each, time.Minute) })
		Limit(t, "downloads", 4, busy, func(n int) error { return last(c.downloads, n, each, time.Minute) })
		Limit(t, "downloads of one token", 2, busy, func(n int) error { return last(c.downloads, n, one, time.Minute) })
		Limit(t, "seconds in the queue", 15, busy, func(n int) error { return last(c.replays, 3, each, JustUnder(n)) })
		Limit(t, "seconds of work", 600, "deadline", func(n int) error {
			return c.replays.run(visitBy(t, "one"), func(ctx context.Context) error {
				time.Sleep(JustUnder(n))
				return ctx.Err()
			})
		})
	})
}

// A slowReader takes a pause for each write.
type slowReader struct {
	http.ResponseWriter
	pause time.Duration
	taken int
}

func (r *slowReader) Write(p []byte) (int, error) {
	time.Sleep(r.pause)
	r.taken += len(p)
	return len(p), nil
}

func TestDownloadPaceLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		whole := func(parts int, pause time.Duration) error {
			size, reader := parts*32<<10+1, &slowReader{ResponseWriter: httptest.NewRecorder(), pause: pause}
			if (&visit{w: reader}).sendFile("f", "text/plain", int64(size), Filler('a', size)); reader.taken < size {
				return errors.New("cut off")
			}
			return nil
		}
		OK(t, whole(1000, time.Second))
		Limit(t, "seconds behind", 120, "cut off", func(n int) error { return whole(n, 2*time.Second) })
	})
}

func TestSlowSignInsAreCutOff(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001"))
	srv := httptest.NewUnstartedServer(nil)
	srv.Config = server.HTTPServer(f.console, nil)
	srv.Start()
	t.Cleanup(srv.Close)
	waiting := func() int {
		f.console.pendingSignIns.mu.Lock()
		defer f.console.pendingSignIns.mu.Unlock()
		return f.console.pendingSignIns.waiting.Len()
	}
	var conns []net.Conn
	for i := range 65 {
		conn := Must(new(net.Dialer).DialContext(t.Context(), "tcp", srv.Listener.Addr().String()))(t)
		t.Cleanup(func() { _ = conn.Close() })
		fmt.Fprint(conn, "POST /sign-in HTTP/1.1\r\nHost: x\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: 3\r\n\r\na=")
		Await(t, "the sign-in", func() bool { return waiting() >= min(i+1, 64) })
		conns = append(conns, conn)
	}
	status := func(conn net.Conn) int {
		r, err := http.ReadResponse(bufio.NewReader(conn), nil)
		OK(t, err)
		OK(t, r.Body.Close())
		return r.StatusCode
	}
	Equal(t, "the oldest", status(conns[0]), http.StatusBadRequest)
	Must(io.ReadAll(conns[0]))(t) // the server closes it
	fmt.Fprint(conns[1], "b")
	Equal(t, "the next, whose form is read and lacks its proof", status(conns[1]), http.StatusForbidden)
}

func TestSignInTimeLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		Limit(t, "seconds", 10, "too slow", func(n int) error {
			v := visitBy(t, "")
			v.r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			defer new(pendingSignIns).enter(v)()
			time.Sleep(JustUnder(n))
			return ErrorOf(v.readForm())
		})
	})
}

func TestPageLimits(t *testing.T) {
	// page returns an error if the day's page, given frames, says that it leaves something out.
	page := func(query, leftOut string, devices int, frames func(scrolls.Credential) string) error {
		list := sitetest.LoadDevices()[:devices]
		f := serve(t, sitetest.New(t, "an-001", list...))
		for _, device := range list {
			f.Capture(sitetest.At(sitetest.Date(closedDay).Start(), frames(device)))
		}
		if strings.Contains(f.as(scrolls.AuditorRole).get("/days/"+closedDay+query).is(http.StatusOK).text(), leftOut) {
			return errors.New("left out")
		}
		return nil
	}
	fields := func(n int) func(scrolls.Credential) string {
		var payload []string
		for i := range n {
			payload = append(payload, fmt.Sprintf(`"f%d":1`, i))
		}
		return func(c scrolls.Credential) string { return sitetest.Frame(c, 1, "{"+strings.Join(payload, ",")+"}") }
	}
	Limit(t, "devices", 12, "left out", func(n int) error { return page("", "page=2", n, fields(1)) })
	Limit(t, "plots", 6, "left out", func(n int) error { return page("", "more numeric fields", 2, fields(n)) })
	Limit(t, "plots of one device", 48, "left out", func(n int) error { return page("?device=0", "more numeric fields", 2, fields(n)) })
	Limit(t, "rejections", 50, "left out", func(n int) error {
		return page("", "The operator lists them all", 1, func(c scrolls.Credential) string { return strings.Repeat(sitetest.Frames(c, 1), n+1) })
	})
}
