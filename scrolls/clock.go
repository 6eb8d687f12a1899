package scrolls

// maxClockGap is how far, in seconds, the clock may be ahead of the last event
// before it is in doubt. A longer outage looks the same as a clock that is wrong.
const maxClockGap = 72 * 60 * 60

// A Leap is a move of the clock that nothing has confirmed. Closing by a clock
// that is ahead cannot be undone, so no day should close unattended during one.
type Leap struct {
	From Time `json:"from"`
	To   Time `json:"to"`
}

// observe is the part of the fold that every event shares.
func (s *state) observe(at Time) {
	if s.LastAt != 0 && at-s.LastAt > maxClockGap {
		s.leap(s.LastAt, at)
	}
	s.LastAt = at
}

func (s *state) leap(from, to Time) {
	if s.Leap == nil || to < s.Leap.To {
		s.Leap = &Leap{from, to}
	}
}

// doubtAt returns the leap that puts a time in doubt, or nil. A clock that has
// been set back from a leap is in doubt no longer.
func (s *state) doubtAt(now Time) *Leap {
	switch {
	case s.Leap != nil && now >= s.Leap.To:
		return new(*s.Leap)
	case now-s.LastAt > maxClockGap:
		return &Leap{s.LastAt, now}
	}
	return nil
}

// ClockDoubt returns the leap that puts a time in doubt, or nil. Closing a day, or
// ConfirmClock, ends the doubt.
func (l *Ledger) ClockDoubt(now Time) (leap *Leap, err error) {
	err = l.view(func(s *state) error {
		leap = s.doubtAt(now)
		return nil
	})
	return leap, err
}

// ClockJumped says that the clock moved forward to this event's time, faster than
// time passed.
type ClockJumped struct {
	From Time `json:"from"`
}

func (*ClockJumped) scroll() Scroll { return Continuity }

func (b *ClockJumped) apply(s *state, e Event) error {
	s.leap(b.From, e.At)
	return nil
}

// NoteClockJump records a jump that a running program has seen, so that the doubt
// outlasts a restart.
func (l *Ledger) NoteClockJump(from Time) error {
	return l.update(func(t *tx) error { return t.emit(&ClockJumped{From: from}) })
}

// ClockConfirmed ends a doubt about the clock, on the word of the operator or of a
// timestamp authority.
type ClockConfirmed struct {
	Cause
	Authority string `json:"authority,omitempty"`
	Response  []byte `json:"response,omitempty"` // its RFC 3161 response, over a nonce
}

func (*ClockConfirmed) scroll() Scroll { return Continuity }

func (*ClockConfirmed) apply(s *state, _ Event) error {
	s.Leap = nil
	return nil
}

// ConfirmClock records that the clock is right, if it was in doubt.
func (l *Ledger) ConfirmClock(confirmation ClockConfirmed) error {
	if err := confirmation.check(); err != nil {
		return err
	}
	return l.update(func(t *tx) error {
		if t.doubtAt(t.now) == nil {
			return nil
		}
		return t.emit(&confirmation)
	})
}
