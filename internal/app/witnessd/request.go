package witnessd

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/transparency-dev/formats/log"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

const (
	maxBody        = 128 << 10 // room for sixteen post-quantum signatures
	maxProofHashes = 63

	// maxTreeSize is the largest size that package tlog can split. Above it,
	// checking a proof never ends.
	maxTreeSize = 1 << 62
)

// A request is a well-formed add-checkpoint body. Nothing in it is verified.
type request struct {
	old    int64
	proof  tlog.TreeProof
	origin string
	tree   tlog.Tree
	note   *note.Note
}

func parseRequest(body []byte) (*request, error) {
	head, signed, ok := bytes.Cut(body, []byte("\n\n"))
	if !ok {
		return nil, errors.New("no empty line comes before the checkpoint")
	}
	lines := strings.Split(string(head), "\n")
	old, err := strconv.ParseUint(strings.TrimPrefix(lines[0], "old "), 10, 63)
	if err != nil || lines[0] != fmt.Sprintf("old %d", old) {
		return nil, errors.New(`the first line is not "old SIZE"`)
	}
	if len(lines[1:]) > maxProofHashes {
		return nil, fmt.Errorf("the proof has more than %d hashes", maxProofHashes)
	}
	r := &request{old: int64(old)}
	for _, line := range lines[1:] {
		hash, err := tlog.ParseHash(line)
		if err != nil || hash.String() != line {
			return nil, errors.New("a line of the proof is not a hash in base64")
		}
		r.proof = append(r.proof, hash)
	}

	// Given keys, note.Open checks only the first line under each. Given none, it
	// hands back every line, and authenticate checks them all.
	_, err = note.Open(signed, nil)
	unverified, ok := errors.AsType[*note.UnverifiedNoteError](err)
	if !ok {
		return nil, errors.New("the checkpoint is not a signed note")
	}
	r.note = unverified.Note
	if r.origin, r.tree, err = parseCheckpoint(r.note.Text); err != nil {
		return nil, err
	}
	return r, nil
}

// parseCheckpoint reads a checkpoint's text. It refuses extension lines, so that
// the witness signs nothing that it does not understand.
func parseCheckpoint(text string) (origin string, tree tlog.Tree, err error) {
	var c log.Checkpoint
	if _, err := c.Unmarshal([]byte(text)); err != nil || string(c.Marshal()) != text ||
		c.Size > maxTreeSize || len(c.Hash) != tlog.HashSize {
		return "", tlog.Tree{}, errors.New("the checkpoint is not exactly an origin, a size and a root hash")
	}
	return c.Origin, tlog.Tree{N: int64(c.Size), Hash: tlog.Hash(c.Hash)}, nil
}

// authenticate returns the checkpoint with one signature by a trusted key and no
// other, so that a sender cannot choose what else the witness stores.
func (r *request) authenticate(keys []logKey) ([]byte, error) {
	var good []note.Signature
	for _, line := range r.note.UnverifiedSigs {
		i := slices.IndexFunc(keys, func(k logKey) bool { return k.Name() == line.Name && k.KeyHash() == line.Hash })
		if i < 0 {
			continue
		}
		value, err := base64.StdEncoding.Strict().DecodeString(line.Base64)
		if err != nil || !keys[i].Verify([]byte(r.note.Text), value[4:]) {
			return nil, errors.New("the log's signature is wrong")
		}
		good = append(good, line)
	}
	if len(good) == 0 {
		return nil, errors.New("no key that this witness trusts for the log has signed the checkpoint")
	}
	return note.Sign(&note.Note{Text: r.note.Text, Sigs: good[:1]})
}

// extends reports whether the request proves that its tree extends stored.
func (r *request) extends(stored tlog.Tree) bool {
	if stored.N > 0 {
		return tlog.CheckTree(r.proof, r.tree.N, r.tree.Hash, stored.N, stored.Hash) == nil
	}
	// Every tree extends the empty one, but only one root has size zero.
	emptyRoot, _ := tlog.TreeHash(0, nil) // reads nothing, so cannot fail
	return len(r.proof) == 0 && (r.tree.N > 0 || r.tree.Hash == emptyRoot)
}
