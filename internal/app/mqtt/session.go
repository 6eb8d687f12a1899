package mqtt

import (
	"fmt"
	"slices"
)

// A session is what we know of the broker's session. MQTT has no way to list its
// filters, so we must remember them to be able to remove them.
type session struct {
	recall   func() ([]string, error)
	remember func([]string) error

	existed bool
	// stored is sorted, and has every filter that the session may have.
	stored []string
	// granted has the filters that the session is taken to have.
	granted map[string]bool
}

func (s *session) load() error {
	if s.recall != nil {
		filters, err := s.recall()
		if err != nil {
			return fmt.Errorf("recalling the MQTT session's filters: %w", err)
		}
		s.stored = sortedSet(filters)
	}
	s.existed = s.existed || len(s.stored) > 0
	s.granted = map[string]bool{}
	for _, filter := range s.stored {
		s.granted[filter] = true
	}
	return nil
}

// resume takes the broker's word on whether it has the session.
func (s *session) resume(present bool) (lost bool) {
	lost = s.existed && !present
	s.existed = true
	if !present {
		clear(s.granted)
	}
	return lost
}

func (s *session) store(filters []string) error {
	filters = sortedSet(filters)
	if s.remember != nil && !slices.Equal(filters, s.stored) {
		if err := s.remember(slices.Clone(filters)); err != nil {
			return err
		}
	}
	s.stored = filters
	return nil
}

func sortedSet(filters []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(filters)))
}
