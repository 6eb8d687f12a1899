package console

import (
	"crypto/rand"
	"maps"
	"sync"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

const (
	maxSessions      = 1024
	maxTokenSessions = 16
	sessionIdle      = time.Hour
	sessionLife      = 12 * time.Hour
)

// A session is one signed-in browser. It lives in memory only.
type session struct {
	key           vtl.Digest // the hash of its cookie
	token, secret string     // the token's ID, and the token
	proof         string     // what its forms must repeat
	started, used time.Time
	turn          uint64 // orders the sessions by last use, whatever the clock does
}

func (s *session) expired(now time.Time) bool {
	return now.Sub(s.used) > sessionIdle || now.Sub(s.started).Abs() > sessionLife
}

type sessions struct {
	mu    sync.Mutex
	held  map[vtl.Digest]*session
	turns uint64
}

// start returns the cookie of a new session. A token at its limit loses its own
// least recently used session, so that one holder cannot sign the others out.
func (ss *sessions) start(token, secret string, now time.Time) (cookie string) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.held == nil {
		ss.held = make(map[vtl.Digest]*session)
	}
	maps.DeleteFunc(ss.held, func(_ vtl.Digest, s *session) bool { return s.expired(now) })
	ss.makeRoom(maxTokenSessions, func(s *session) bool { return s.token == token })
	ss.makeRoom(maxSessions, func(*session) bool { return true })

	cookie = rand.Text()
	ss.turns++
	s := &session{key: vtl.Sum([]byte(cookie)), token: token, secret: secret, proof: rand.Text(), started: now, used: now, turn: ss.turns}
	ss.held[s.key] = s
	return cookie
}

func (ss *sessions) makeRoom(limit int, counts func(*session) bool) {
	var oldest *session
	n := 0
	for _, s := range ss.held {
		if !counts(s) {
			continue
		}
		if n++; oldest == nil || s.turn < oldest.turn {
			oldest = s
		}
	}
	if n >= limit {
		delete(ss.held, oldest.key)
	}
}

func (ss *sessions) find(cookie string, now time.Time) (session, bool) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	key := vtl.Sum([]byte(cookie))
	s := ss.held[key]
	if s == nil || s.expired(now) {
		delete(ss.held, key)
		return session{}, false
	}
	ss.turns++
	s.used, s.turn = now, ss.turns
	return *s, true
}

func (ss *sessions) end(key vtl.Digest) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	delete(ss.held, key)
}
