package scrolls

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os/exec"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var byOperator = Request{Actor: Operator}

func withDocument(t *testing.T) (*Ledger, Options) {
	l, opts, _ := oneFrame(t)
	_, _, err := l.AddDocument(NewDocument{ID: "doc", Filename: "doc.txt", Content: []byte("text")}, byOperator)
	OK(t, err)
	return l, opts
}

func TestRefusedRequestsWriteNothing(t *testing.T) {
	l, _ := withDocument(t)
	before := l.Latest().Number
	state := func(s Statement, by Request) error { _, err := l.AddReceipt(s, by); return err }
	add := func(d NewDocument) error { _, _, err := l.AddDocument(d, byOperator); return err }
	review, stranger := Statement{Document: "doc", Type: "review"}, Request{Actor: "did:vm:human:stranger", Address: "192.0.2.1"}
	with := func(fields string) Statement {
		return Statement{Document: "doc", Type: "review", Fields: []byte(fields)}
	}

	Fails(t, state(review, stranger), "not a known identity")
	Fails(t, state(review, Request{}), "not a known identity")
	Fails(t, state(review, Request{Actor: Operator, Recipient: string(stranger.Actor)}), "not a known identity")
	Fails(t, state(Statement{Document: "none", Type: "review"}, byOperator), "no document")
	Fails(t, state(Statement{Document: string(DaySubject(day)), Type: "review"}, byOperator), "not a closed day")
	Fails(t, state(Statement{Document: "doc", Type: "day_exported"}, byOperator), "only the ledger writes")
	Fails(t, state(with(`{"content_hash":"x"}`), byOperator), "only the ledger sets")
	Fails(t, state(Statement{Document: "doc", Type: "Document-Download"}, byOperator), "only the ledger writes")
	Fails(t, state(with(`{"Actor_DID":"did:vm:human:stranger"}`), byOperator), "only the ledger sets")
	Fails(t, state(with(`{"recipient":"did:vm:human:stranger"}`), byOperator), "not a known identity")
	Fails(t, state(with(`{"IP":"192.0.2.1"}`), byOperator), "name it ip")
	Fails(t, state(with(`{"User-Agent":"Browser/1.0"}`), byOperator), "name it user_agent")
	Fails(t, state(with(`{"ip":[192,0,2,1]}`), byOperator), "must be a string")
	Fails(t, state(with(`{"a":"`+strings.Repeat("x", receipt.MaxFieldsSize)+`"}`), byOperator), "limit")
	Fails(t, add(NewDocument{ID: "doc", Filename: "doc.txt", Content: []byte("revised")}), "exists")
	Fails(t, add(NewDocument{ID: "day/2026-03-01", Filename: "a"}), "cannot be a document's ID")
	Fails(t, add(NewDocument{ID: "a\nb", Filename: "a"}), "cannot be a document's ID")
	OK(t, add(NewDocument{ID: "doc", Filename: "doc.txt", Content: []byte("text")}))
	_, err := l.AddActor(ActorAdded{DID: Operator, Role: "regulator"})
	Fails(t, err, "never changes")
	_, err = l.RecordDownload("doc", stranger)
	Fails(t, err, "not a known identity")
	Equal(t, "commits", l.Latest().Number, before)
	OK(t, l.Close())
}

func TestAddressesAreKeyedHashes(t *testing.T) {
	l, opts := withDocument(t)
	const address, agent = "203.0.113.9", "Browser/1.0"
	hashes := func(s Statement, by Request) [2]string {
		s.Document, s.Type, by.Actor = "doc", "review", Operator
		r := Must(l.AddReceipt(s, by))(t)
		return [2]string{r.Text("ip_hash"), r.Text("user_agent_hash")}
	}
	first := hashes(Statement{}, Request{Address: "[::ffff:" + address + "]:443", UserAgent: agent})
	Equal(t, "as fields", hashes(Statement{Fields: []byte(`{"ip":"` + address + `","user_agent":"` + agent + `"}`)}, Request{}), first)

	key := Must(l.keyring.get(*l.state.HashKey))(t)
	input := t.TempDir() + "/input"
	Write(t, input, []byte("ip\x00"+address))
	b3sum := exec.CommandContext(t.Context(), Program(t, "b3sum"), "--keyed", "--no-names", input)
	b3sum.Stdin = bytes.NewReader(key)
	Equal(t, "ip_hash", first[0]+"\n", "blake3:"+string(Must(b3sum.Output())(t)))

	var backup bytes.Buffer
	Must(l.Backup(t.Context(), &backup, BackupOptions{}))(t)
	for _, secret := range []string{address, agent, string(key), hex.EncodeToString(key)} {
		Equal(t, "a secret is in the scrolls", strings.Contains(backup.String(), secret), false)
	}
	OK(t, l.Close())

	OK(t, opts.FS.Remove("site/keyring"))
	l = Must(Open("site", opts))(t)
	Equal(t, "the same under a new key", hashes(Statement{}, Request{Address: address})[0] == first[0], false)
	OK(t, l.Close())
}

func TestClosingSharesItsCommitWithItsReceipt(t *testing.T) {
	l, _, _ := oneFrame(t)
	OK(t, l.RecordAudit(day, AuditReport{}, byOperator))
	Equal(t, "documents while the day is open", len(Must(l.Documents())(t)), 0)
	for _, closing := range Must(l.CloseDays(t.Context(), day+2, nil))(t) {
		event, _, err := l.Closing(closing.Date)
		OK(t, err)
		chain := Must(l.Receipts(t.Context(), string(DaySubject(closing.Date))))(t)
		last := chain[len(chain)-1]
		Equal(t, "commit", last.Commit, event.Commit)
		Equal(t, "digest", last.Text("day_sha256"), closing.SHA256.String())
	}
	Equal(t, "documents", len(Must(l.Documents())(t)), 3)
	OK(t, l.Close())
}

func TestDownloadIDs(t *testing.T) {
	l, _ := withDocument(t)
	d := Must(l.RecordDownload("doc", byOperator))(t)
	Equal(t, "found", Must(l.Download(d.ID))(t), d)
	for _, id := range []DownloadID{"", "doc", d.ID + "0", receipt.NewDownloadID(d.Receipt.At, d.Receipt.Entry, [8]byte{}),
		receipt.NewDownloadID(0, 0, [8]byte{}), receipt.NewDownloadID(0, 99, [8]byte{})} {
		_, err := l.Download(id)
		Equal(t, string(id), errors.Is(err, ErrNoDownload), true)
	}
	OK(t, l.Close())
}

func TestCheckFindsBrokenChains(t *testing.T) {
	sound := func(h receipt.Header, fields string) []byte {
		h.Type = "review"
		return Must(receipt.New(h, Must(receipt.ParseFields([]byte(fields)))(t)))(t).Bytes()
	}
	fresh := receipt.Header{Document: "new", Actor: Operator}
	for _, c := range []struct {
		want  string
		event receiptIssued
	}{
		{"does not follow", receiptIssued{Receipt: sound(receipt.Header{Document: "doc", Actor: Operator}, `{}`)}},
		{"does not follow", receiptIssued{new(uint64(0)), sound(receipt.Header{Document: "doc", Actor: Operator, Previous: &receipt.Hash{}}, `{}`)}},
		{"does not follow", receiptIssued{new(uint64(0)), sound(fresh, `{}`)}},
		{"not a known identity", receiptIssued{Receipt: sound(receipt.Header{Document: "new"}, `{}`)}},
		{"hash mismatch", receiptIssued{Receipt: bytes.Replace(sound(fresh, `{}`), []byte("review"), []byte("denial"), 1)}},
		{"another digest", receiptIssued{Receipt: sound(fresh, `{"day_sha256":"11"}`)}},
	} {
		l, _ := withDocument(t)
		appendRaw(t, l, Automation, Must(encodeEvent(0, &c.event))(t))
		_, err := l.Check(t.Context(), nil)
		Fails(t, err, c.want)
		OK(t, l.log.Close())
	}
}
