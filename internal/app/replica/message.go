package replica

import (
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/daybook-ledger/daybook/eventlog"
)

const (
	labelHeader  = "Daybook"
	labelVersion = 1
)

// A label places a message among the others.
type label struct {
	Version int `json:"v"`
	// ID is random. By it a writer knows its message when an answer was lost.
	ID string `json:"id"`
	// Claimed is the last commit that the writer had at its claim. Until the stream has
	// that one, a ledger is still being moved onto it, and no shorter copy may write.
	Claimed uint64 `json:"claimed"`
	// Count is how many messages of commits there are up to here, so that a reader
	// misses none unawares. Sequence numbers have gaps, where attachments were erased.
	Count uint64 `json:"count"`

	// Start is the sequence number of the run's first message.
	Start uint64 `json:"start,omitzero"`
	// The run has the commits after After, through Through.
	After   uint64 `json:"after,omitzero"`
	Through uint64 `json:"through,omitzero"`
	// Part counts from 1, within the array of commits or within one attachment.
	Part  uint64 `json:"part,omitzero"`
	Parts uint64 `json:"parts,omitzero"`

	// Ended marks the claim with which a ledger left the stream.
	Ended bool `json:"ended,omitzero"`
}

type message struct {
	label
	seq     uint64
	subject string
	data    []byte
}

func parseMessage(seq uint64, subject string, header nats.Header, data []byte) (message, error) {
	m := message{seq: seq, subject: subject, data: data}
	if err := json.Unmarshal([]byte(header.Get(labelHeader)), &m.label); err != nil || m.Version < 1 {
		return m, broken("message %d is not one that Daybook wrote", seq)
	}
	if m.Version > labelVersion {
		return m, fmt.Errorf("message %d of the stream has format version %d, and this program reads up to %d; use a newer Daybook", seq, m.Version, labelVersion)
	}
	return m, nil
}

// A name is a site's ID in the letters that NATS allows everywhere.
type name string

func nameOf(site string) name { return name(strings.NewReplacer("_", "__", ".", "_-").Replace(site)) }

func (n name) streamName() string  { return "DAYBOOK_" + string(n) }
func (n name) all() string         { return "daybook." + string(n) + ".>" }
func (n name) claim() string       { return "daybook." + string(n) + ".claim" }
func (n name) commits() string     { return "daybook." + string(n) + ".commits" }
func (n name) attachments() string { return "daybook." + string(n) + ".attachment." }

func (n name) attachment(h eventlog.Hash) string { return n.attachments() + h.String() }

// requests is outside the stream, and names one process, so that a dead one gets none.
// The subject is as released: nodes of different releases must find each other.
func (n name) requests(h Holder) string { return "daybook-errands." + string(n) + "." + h.ID }
