package eventlog_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
)

func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	l, err := eventlog.Create(dir, eventlog.Options{})
	if err != nil {
		log.Fatal(err)
	}

	var b eventlog.Batch
	b.Append("doors", []byte("opened"))
	b.Append("doors", []byte("closed"))
	b.Append("alarms", []byte("armed"))
	commit, err := l.Commit(&b, time.Now())
	if err != nil {
		log.Fatal(err)
	}

	// Whoever holds the head can check an entry without the log.
	head := commit.Head("doors")
	proof, err := l.ProveEntry("doors", head, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(eventlog.CheckEntry(proof, head, 1, []byte("closed")) == nil)
	fmt.Println(eventlog.CheckEntry(proof, head, 1, []byte("forced")) == nil)

	if err := errors.Join(l.Close(), os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// true
	// false
}
