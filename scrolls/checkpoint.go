package scrolls

import (
	"context"
	"fmt"
	"slices"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
)

const (
	checkpointKey = "state"
	// Raise checkpointVersion with any change to state or to how it is folded.
	checkpointVersion = 10
	// checkpointPart keeps each stored value small. A search for an absent key near it unpacks
	// its block, and the indexes make many such searches.
	checkpointPart = 32 << 10
	// checkpointEvery bounds the bytes that Open replays after a crash.
	checkpointEvery = 16 << 20
)

// A checkpoint is stored after its own BLAKE3 hash.
type checkpoint struct {
	Version    uint64
	Commit     uint64
	CommitHash eventlog.Hash
	State      *state
}

// checkpointCost weighs a new checkpoint against the replay that it would spare.
type checkpointCost struct{ write, replay int64 }

func replayCost(entry []byte) int64 {
	const perEntry = 1 << 10
	return perEntry + int64(len(entry))
}

// load sets the state to that of the latest commit.
func (l *Ledger) load() error {
	s, after, size := l.readCheckpoint()
	cost, err := l.replay(context.Background(), s, after, l.log.Latest(), nil)
	if err != nil {
		return err
	}
	l.state, l.ciphers, l.checkpoint = s, nil, checkpointCost{write: size, replay: cost}
	return l.log.RequireFormat(s.Format) // the events may have come from another copy
}

// readCheckpoint returns the state as of some commit. Whatever is wrong with the
// checkpoint, the answer is the empty state and commit 0.
func (l *Ledger) readCheckpoint() (_ *state, _ eventlog.Commit, size int64) {
	const hashSize = len(eventlog.Hash{})
	stored, err := l.storedCheckpoint()
	if err == nil && len(stored) > hashSize && [hashSize]byte(stored) == blake3.Sum256(stored[hashSize:]) {
		c := checkpoint{State: newState()}
		if decoding.Unmarshal(stored[hashSize:], &c) == nil && c.Version == checkpointVersion {
			if commit, err := l.log.At(c.Commit); err == nil && commit.Hash == c.CommitHash {
				return c.State, commit, int64(len(stored))
			}
		}
	}
	return newState(), eventlog.Commit{}, 0
}

func checkpointPartKey(n int) string {
	if n == 0 {
		return checkpointKey
	}
	return fmt.Sprint(checkpointKey, "/", n)
}

func (l *Ledger) storedCheckpoint() (stored []byte, _ error) {
	for n := 0; ; n++ {
		part, err := l.log.Local(checkpointPartKey(n))
		stored = append(stored, part...)
		if err != nil || len(part) != checkpointPart {
			return stored, err
		}
	}
}

func (l *Ledger) writeCheckpoint() error {
	latest := l.log.Latest()
	encoded, err := encoding.Marshal(checkpoint{checkpointVersion, latest.Number, latest.Hash, l.state})
	if err != nil {
		return err
	}
	sum := blake3.Sum256(encoded)
	var b eventlog.Batch
	b.ClearLocal(checkpointKey)
	for i, part := range slices.Collect(slices.Chunk(slices.Concat(sum[:], encoded), checkpointPart)) {
		b.SetLocal(checkpointPartKey(i), part)
	}
	if _, err := l.log.Commit(&b, latest.Time); err != nil {
		return err
	}
	l.checkpoint = checkpointCost{write: int64(len(encoded))}
	return nil
}

// checkpointIfDue writes a checkpoint once replay would cost more than both the
// checkpoint and threshold, so checkpoints at most double what is written.
func (l *Ledger) checkpointIfDue(threshold int64) {
	if l.lost == nil && !l.guest && l.checkpoint.replay > max(threshold, l.checkpoint.write) {
		// A failure loses nothing, and the log reports it to the next writer.
		_ = l.writeCheckpoint()
	}
}
