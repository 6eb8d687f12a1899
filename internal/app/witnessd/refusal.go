package witnessd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

// maxRefusals is how many refusals of each kind are kept for a log. Kinds do not
// share room, so those that anyone can provoke never push out a [Fork].
const maxRefusals = 8

// A Kind says how a refused checkpoint conflicts with the one cosigned before.
type Kind string

const (
	// Fork is another root for the same size. The two checkpoints prove that the
	// log's key has signed two histories.
	Fork Kind = "fork"

	// Rollback is a smaller size. A restored ledger sends one, but so can anyone
	// who has kept an old checkpoint.
	Rollback Kind = "rollback"

	// Inconsistent is a larger size with a proof that fails. A rewritten ledger
	// sends one, but the proof is not signed, so anyone could have spoiled it.
	Inconsistent Kind = "inconsistent"
)

// A Refusal is the evidence of a checkpoint that bore a trusted signature and
// was not cosigned.
type Refusal struct {
	Kind        Kind      `json:"kind"`
	Time        time.Time `json:"time"`
	Size        uint64    `json:"size"`
	Checkpoint  string    `json:"checkpoint"` // as the log signed it
	WitnessSize uint64    `json:"witness_size"`
	Witnessed   string    `json:"witnessed"` // the cosigned checkpoint that it conflicts with
}

// String describes the refusal for an operator.
func (r Refusal) String() string {
	switch r.Kind {
	case Fork:
		return fmt.Sprintf("a fork: the log signed a second root for size %d", r.Size)
	case Rollback:
		return fmt.Sprintf("a rollback from size %d to %d", r.WitnessSize, r.Size)
	default:
		return fmt.Sprintf("a tree of size %d that was not shown to extend size %d", r.Size, r.WitnessSize)
	}
}

// refusals returns what is kept for a log, oldest first.
func (s *store) refusals(id logID) ([]Refusal, error) {
	path := s.path(id, refusedSuffix)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var kept []Refusal
	if err := json.Unmarshal(data, &kept); err != nil {
		return nil, fmt.Errorf("%s is damaged; move it away, so that refusals are kept again", path)
	}
	return kept, nil
}

// keep stores a refusal, and reports whether it is new. Of each kind, the
// earliest stay, and the latest takes the last place.
func (s *store) keep(id logID, r Refusal) (bool, error) {
	kept, err := s.refusals(id)
	if err != nil {
		return false, err
	}
	var count, last int
	for i, other := range kept {
		if other.Kind != r.Kind {
			continue
		}
		if other.Checkpoint == r.Checkpoint {
			return false, nil
		}
		count, last = count+1, i
	}
	if count >= maxRefusals {
		kept = slices.Delete(kept, last, last+1)
	}
	data, err := json.MarshalIndent(append(kept, r), "", "  ")
	if err != nil {
		return false, err
	}
	return true, s.write(s.path(id, refusedSuffix), durable.Public, append(data, '\n'))
}
