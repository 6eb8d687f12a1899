package replica

import (
	"strings"

	"github.com/fxamacker/cbor/v2"
	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
)

// maxRunSize is above the largest commit, with the others that may share its run.
const maxRunSize = 1<<30 + 64<<20

// A fold turns a stream's messages, from the start of some run on, into commits.
type fold struct {
	name name

	seq     uint64 // of the last message
	count   uint64 // of the messages of commits, from the stream's start
	through uint64 // the last commit
	claimed uint64 // as the last message has it
	ended   bool

	run run

	// A writer that died may have left these for the next to remove.
	erasure erasure
	orphans []uint64 // attachments of runs that were never completed
}

// A run is what has come so far of one.
type run struct {
	start       uint64
	size        int64
	commits     pieces
	attachments map[string]*pieces // by subject
	seqs        []uint64           // of the attachments
}

type pieces struct {
	data       []byte
	have, want uint64
}

// add reports whether m is the next part.
func (p *pieces) add(m message) bool {
	if m.Part != p.have+1 {
		return false
	}
	p.data, p.have, p.want = append(p.data, m.data...), m.Part, m.Parts
	return true
}

func (p *pieces) whole() bool { return p != nil && p.have > 0 && p.have == p.want }

// An erasure is the attachments that a run erases, which lie before it.
type erasure struct {
	before uint64
	hashes []eventlog.Hash
}

// A commit is one as the stream has it.
type commit struct {
	eventlog.Transfer
	header  eventlog.Commit
	missing []eventlog.Hash // attachments that its run lacks, as it does those erased since
}

// foldBefore returns the fold as it is before the run that a message of commits is in.
func foldBefore(n name, m message) fold {
	return fold{name: n, seq: m.Start - 1, count: m.Count - m.Part, through: m.After}
}

// unfinished reports whether a ledger is still being moved onto the stream.
func (f *fold) unfinished() bool { return f.through < f.claimed }

// apply takes the next message, and returns the commits that it completes.
func (f *fold) apply(m message) ([]commit, error) {
	isCommits := m.subject == f.name.commits()
	if isCommits {
		f.count++
	}
	if m.Count != f.count {
		return nil, broken("commits are missing from it before message %d", m.seq)
	}
	f.seq, f.claimed, f.ended = m.seq, m.Claimed, m.Ended
	if m.Start != f.run.start || f.run.attachments == nil {
		f.orphans = append(f.orphans, f.run.seqs...)
		f.run = run{start: m.Start, attachments: make(map[string]*pieces)}
	}
	if f.run.size += int64(len(m.data)); f.run.size > maxRunSize {
		return nil, broken("the run at message %d is past the limit of %d bytes", m.Start, maxRunSize)
	}
	switch {
	case m.subject == f.name.claim():
	case strings.HasPrefix(m.subject, f.name.attachments()):
		if f.run.attachments[m.subject] == nil {
			f.run.attachments[m.subject] = &pieces{}
		}
		f.run.attachments[m.subject].add(m) // an erasure under way leaves gaps
		f.run.seqs = append(f.run.seqs, m.seq)
	case !isCommits || !f.run.commits.add(m):
		return nil, broken("message %d is out of place", m.seq)
	case f.run.commits.whole():
		return f.complete(m)
	}
	return nil, nil
}

func (f *fold) complete(last message) (commits []commit, err error) {
	var packed [][]byte
	if err := cbor.Unmarshal(f.run.commits.data, &packed); err != nil {
		return nil, broken("the commits at message %d are unreadable: %w", last.seq, err)
	}
	f.erasure, f.orphans = erasure{before: last.Start}, nil
	for _, data := range packed {
		c := commit{Transfer: eventlog.Transfer{Commit: data}}
		if c.header, err = c.Header(); err != nil {
			return nil, broken("message %d has what is %w", last.seq, err)
		}
		if f.through++; c.header.Number != f.through {
			return nil, broken("message %d has commit %d in place of commit %d", last.seq, c.header.Number, f.through)
		}
		for _, h := range c.header.Attached() {
			switch p := f.run.attachments[f.name.attachment(h)]; {
			case !p.whole():
				c.missing = append(c.missing, h)
			case blake3.Sum256(p.data) != h:
				return nil, broken("attachment %s of commit %d does not match its hash", h, f.through)
			default:
				c.Attachments = append(c.Attachments, p.data)
			}
		}
		f.erasure.hashes = append(f.erasure.hashes, c.header.Erased()...)
		commits = append(commits, c)
	}
	f.run = run{}
	return commits, nil
}
