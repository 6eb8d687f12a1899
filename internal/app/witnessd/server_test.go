package witnessd

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestRecordedExchange(t *testing.T) {
	read := func(name string) string {
		return string(testenv.ReadFile(t, "../../../anchors/witness/testdata/exchange", name))
	}
	f := newFixture(t)
	if f.Key() != witnessVKey {
		t.Errorf("the key is %s", f.Key())
	}
	f.get(origin, 404)
	for _, step := range []string{"1", "2"} {
		request, response := read(step+".request"), read(step+".response")
		if got := f.post(request, 200); got != response {
			t.Errorf("step %s: got %q", step, got)
		}
		_, signed, _ := strings.Cut(request, "\n\n")
		if got := f.get(origin, 200); got != signed+response {
			t.Errorf("step %s: monitors get %q", step, got)
		}
		f.seconds += 60
	}
	for _, step := range []string{"1", "2"} {
		if got := f.post(read(step+".request"), 409); got != "7\n" {
			t.Errorf("step %s again: got %q", step, got)
		}
	}
	if log := f.log(); log.Origin != origin || log.Size != 7 || log.Time.Unix() != 1700000060 {
		t.Errorf("got %+v", log)
	}
}

func TestStatuses(t *testing.T) {
	hash := tlog.Hash{}.String() + "\n"
	sized := func(size string) string { return honest.sign(origin + "\n" + size + "\n" + hash) }
	_, wrongLine, _ := strings.Cut(honest.checkpoint(4), "\n\n")
	first, next := honest.request(0, 3), honest.request(3, 7)

	f := newFixture(t)
	for _, step := range []struct {
		status int
		body   string
	}{
		{413, first + strings.Repeat("a", maxBody)},
		{400, ""},
		{400, "old 0\n\n"},
		{400, first[:len(first)-1]},
		{400, strings.Replace(first, "old 0", "old 00", 1)},
		{400, strings.Replace(first, "old 0", "old -1", 1)},
		{400, strings.Replace(first, "old 0", "0", 1)},
		{400, strings.ReplaceAll(first, "\n", "\r\n")},
		{400, "old 0\nAAAA\n\n" + honest.checkpoint(3)},
		{400, "old 0\n" + strings.Repeat(hash, 64) + "\n" + honest.checkpoint(3)},
		{400, "old 0\n\n" + honest.sign(honest.text(3)+"extension\n")},
		{400, "old 0\n\n" + sized("03")},
		{400, "old 0\n\n" + sized(fmt.Sprint(int64(1<<62+1)))},
		{404, newSite("other", 1, 100).request(0, 3)},
		{403, newSite(origin, 9, 100).request(0, 3)},
		{403, "old 0\n\n" + honest.text(3) + "\n" + wrongLine},
		{403, first + wrongLine},
		{400, honest.request(4, 3)},
		{409, next},
		{422, "old 0\n\n" + sized("0")},
		{422, "old 0\n" + strings.Repeat(hash, 63) + "\n" + honest.checkpoint(3)},
		{200, honest.request(0, 0)},
		{200, first},
		{200, honest.request(3, 3)},
		{422, "old 3\n" + hash + "\n" + honest.checkpoint(3)},
		{422, "old 3\n\n" + honest.checkpoint(7)},
		{422, "old 3\n" + hash + "\n" + sized(fmt.Sprint(int64(1<<62)))},
		{200, next + "— stranger AAAAAAAA\n"},
	} {
		f.post(step.body, step.status)
	}
	if got := f.get(origin, 200); strings.Contains(got, "stranger") {
		t.Errorf("an unknown signature was stored:\n%s", got)
	}
	f.get("other", 404)
	for path, want := range map[string]int{"/add-checkpoint": 405, "/key/checkpoint": 404, "/key": 404} {
		if got := f.call(http.MethodGet, path, "").Code; got != want {
			t.Errorf("GET %s: %d, want %d", path, got, want)
		}
	}
	f.seconds = 0
	f.post(honest.request(7, 8), 500)
	check(t, f.Close())
	f.post(honest.request(7, 8), 503)
}

func TestForkAndRollback(t *testing.T) {
	f := newFixture(t)
	f.post(honest.request(0, 5), 200)
	witnessed := f.get(origin, 200)
	for range 2 {
		f.post(honest.request(0, 9), 409) // only asks for the size
		f.post(honest.request(0, 3), 409)
		f.post(honest.request(5, 3), 400)
		f.post(forked.request(2, 5), 409)
		f.post(forked.request(5, 5), 422)
		f.post(forked.request(5, 8), 422)
		f.restart()
	}
	when := f.log().Time
	want := []Refusal{
		{Rollback, when, 3, honest.checkpoint(3), 5, witnessed},
		{Fork, when, 5, forked.checkpoint(5), 5, witnessed},
		{Inconsistent, when, 8, forked.checkpoint(8), 5, witnessed},
	}
	if got := f.log().Refusals; !slices.Equal(got, want) || len(f.warnings) != len(want) {
		t.Errorf("got refusals %#v and warnings %v", got, f.warnings)
	}
	f.post(honest.request(5, 9), 200)
}

func TestEvidenceIsBounded(t *testing.T) {
	f := newFixture(t)
	f.post(honest.request(0, 30), 200)
	f.post(forked.request(30, 30), 422)
	for size := range int64(12) {
		f.post(honest.request(0, size), 409)
	}
	var sizes []uint64
	for _, refusal := range f.log().Refusals {
		sizes = append(sizes, refusal.Size)
	}
	if want := []uint64{30, 0, 1, 2, 3, 4, 5, 6, 11}; !slices.Equal(sizes, want) {
		t.Errorf("kept sizes %v, want %v", sizes, want)
	}
}

func TestOneOfConcurrentForksWins(t *testing.T) {
	f := newFixture(t)
	f.post(honest.request(0, 2), 200)
	var (
		group    sync.WaitGroup
		sites    [16]*site
		statuses [16]int
	)
	start := make(chan struct{})
	for i := range sites {
		sites[i] = newSite(origin, 1, int64(2+i))
		request := sites[i].request(2, int64(20+i%3))
		group.Go(func() {
			<-start
			statuses[i] = f.call(http.MethodPost, "/add-checkpoint", request).Code
		})
	}
	close(start)
	group.Wait()
	winner := slices.Index(statuses[:], 200)
	if sorted := slices.Sorted(slices.Values(statuses[:])); sorted[0] != 200 || sorted[1] != 409 || sorted[15] != 409 {
		t.Fatalf("got statuses %v", statuses)
	}
	f.restart()
	if got := f.get(origin, 200); !strings.HasPrefix(got, sites[winner].checkpoint(int64(20+winner%3))) {
		t.Errorf("site %d won, but the state is\n%s", winner, got)
	}
}

func FuzzParseRequest(f *testing.F) {
	f.Add([]byte(honest.request(0, 3)))
	f.Add([]byte(honest.request(3, 7)))
	keys := []logKey{must(parseLogKey(logVKey))}
	stored := tlog.Tree{N: 3, Hash: must(tlog.TreeHash(3, honest))}
	f.Fuzz(func(t *testing.T, body []byte) {
		r, err := parseRequest(body)
		if err != nil {
			return
		}
		again := fmt.Appendln(nil, "old", r.old)
		for _, hash := range r.proof {
			again = fmt.Appendln(again, hash)
		}
		again = fmt.Appendf(again, "\n%s\n%d\n%s\n\n— ", r.origin, r.tree.N, r.tree.Hash)
		if !strings.HasPrefix(string(body), string(again)) {
			t.Errorf("a second spelling of %q", again)
		}
		r.extends(stored)
		if signed, err := r.authenticate(keys); err == nil && string(signed) != honest.checkpoint(r.tree.N) {
			t.Errorf("authenticated %q", signed)
		}
	})
}
