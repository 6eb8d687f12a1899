package replica

import (
	"bytes"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/fxamacker/cbor/v2"
	"github.com/nats-io/nats.go"

	"github.com/daybook-ledger/daybook/eventlog"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func runOf(tb testing.TB, t eventlog.Transfer) []byte {
	return Must(cbor.Marshal([][]byte{t.Commit}))(tb)
}

// FuzzFold reads messages that are each a subject, a label and a body.
func FuzzFold(f *testing.F) {
	const name, between, within = name("s"), "\n\n--\n\n", "\n|\n"
	log := Must(eventlog.Create("log", eventlog.Options{FS: vfs.NewMem()}))(f)
	var b eventlog.Batch
	h := b.Attach([]byte("attached"))
	b.Append("notes", h[:])
	Must(log.Commit(&b, time.Unix(1, 0)))(f)
	run := runOf(f, Must(log.ReadCommit(1))(f))
	OK(f, log.Close())

	one := func(subject, label string, body []byte) []byte {
		return fmt.Appendf(nil, "%s%s{\"v\":1,%s}%[2]s%[4]s", subject, within, label, body)
	}
	f.Add(bytes.Join([][]byte{
		one(name.claim(), `"count":0`, nil),
		one(name.attachment(h), `"count":0,"start":2,"part":1,"parts":1`, []byte("attached")),
		one(name.commits(), `"count":1,"start":2,"through":1,"part":1,"parts":2`, run[:9]),
		one(name.commits(), `"count":2,"start":2,"through":1,"part":2,"parts":2`, run[9:]),
		one(name.claim(), `"count":2,"claimed":1,"ended":true`, nil),
	}, []byte(between)))

	f.Fuzz(func(t *testing.T, stream []byte) {
		state, given := fold{name: name}, uint64(0)
		for i, text := range bytes.Split(stream, []byte(between)) {
			subject, rest, _ := bytes.Cut(text, []byte(within))
			label, body, _ := bytes.Cut(rest, []byte(within))
			m, err := parseMessage(uint64(i+1), string(subject), nats.Header{labelHeader: {string(label)}}, body)
			var commits []commit
			if err == nil {
				commits, err = state.apply(m)
			}
			if err != nil {
				Equal(t, "the stream is called broken", errors.Is(err, ErrBroken) || m.Version > labelVersion, true)
				return
			}
			for _, c := range commits {
				given++
				Equal(t, "the commit's number", Must(c.Header())(t).Number, given)
			}
		}
	})
}
