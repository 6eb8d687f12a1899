package witness

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/transparency-dev/formats/proof"
	"golang.org/x/mod/sumdb/tlog"
)

// MaxSize is the most bytes in a proof or a policy. It leaves room for sixteen
// post-quantum signatures.
const MaxSize = 128 << 10

var errTooLarge = fmt.Errorf("the proof is larger than the limit of %d bytes", MaxSize)

// An Attestation is what a verified proof shows: by Time, a quorum of witnesses
// had seen a tree of Size leaves, one of them the leaf that was checked.
type Attestation struct {
	Origin       string
	Size         uint64
	Time         time.Time     // the earliest time by which a quorum had signed
	Cosignatures []Cosignature // one for each witness that signed, in the policy's order
}

// A Cosignature says when a witness signed, by its own clock.
type Cosignature struct {
	Witness string // as the policy names it
	Time    time.Time
}

// An UntrustedError means that a proof is sound but there was no policy to
// check its signatures against. Anyone could have made it.
type UntrustedError struct {
	origin string
}

func (e *UntrustedError) Error() string {
	return fmt.Sprintf("the proof claims log %s, but there is no witness policy to check its signatures against", e.origin)
}

// A QuorumError means that a proof is sound and its log is trusted, but too few
// of the policy's witnesses cosigned. The log alone could have made it.
type QuorumError struct {
	signed, absent []string
}

func (e *QuorumError) Error() string {
	if len(e.signed) == 0 {
		return "no witness in the policy has cosigned"
	}
	return fmt.Sprintf("too few witnesses for the quorum: cosigned by %s, but not by %s",
		strings.Join(e.signed, ", "), strings.Join(e.absent, ", "))
}

// Check verifies that a proof puts leaf in a log that the policy names, under a
// checkpoint that the policy's quorum has cosigned. Compute the leaf from the
// data in hand; the proof does not carry it.
//
// A sound proof gives an [*UntrustedError] if policy is nil, and a
// [*QuorumError] if only cosignatures are lacking. With any error, the
// Attestation is zero.
func Check(proof []byte, leaf Leaf, policy *Policy) (Attestation, error) {
	if policy != nil && !policy.NamesLog() {
		return Attestation{}, errors.New(`the witness policy names no log; add the line "log KEY" with the site's verifier key`)
	}
	c, err := checkInclusion(proof, leaf)
	if err != nil {
		return Attestation{}, err
	}
	if policy == nil {
		return Attestation{}, &UntrustedError{c.origin}
	}
	if err := policy.checkLog(c); err != nil {
		return Attestation{}, err
	}
	cosignatures, err := policy.cosignatures(c)
	if err != nil {
		return Attestation{}, err
	}
	when, ok := policy.quorum.metAt(cosignatures)
	if !ok {
		return Attestation{}, &QuorumError{witnessNames(cosignatures), policy.absent(cosignatures)}
	}
	return Attestation{Origin: c.origin, Size: uint64(c.tree.N), Time: when, Cosignatures: cosignatures}, nil
}

// checkInclusion returns the checkpoint of a proof that is sound for leaf.
func checkInclusion(data []byte, leaf Leaf) (*checkpoint, error) {
	hash, err := leaf.hash()
	if err != nil {
		return nil, err
	}
	file, err := parseProof(data)
	if err != nil {
		return nil, err
	}
	c, err := parseCheckpoint(file.Checkpoint)
	if err != nil {
		return nil, err
	}
	path := make(tlog.RecordProof, len(file.Hashes))
	for i, sibling := range file.Hashes {
		path[i] = sibling
	}
	if file.Index >= uint64(c.tree.N) || tlog.CheckRecord(path, c.tree.N, c.tree.Hash, int64(file.Index), hash) != nil {
		return nil, fmt.Errorf("the proof does not put %s, with digest %x, in the log", leaf.Subject, leaf.Digest)
	}
	return c, nil
}

func parseProof(data []byte) (*proof.TLogProof, error) {
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	// Unmarshal forgives many spellings. Encoding again leaves one.
	file := new(proof.TLogProof)
	if file.Unmarshal(data) == nil && bytes.Equal(file.Marshal(), data) {
		return file, nil
	}
	if bytes.Contains(data, []byte("\r\n")) {
		return nil, errors.New("the proof has CRLF line endings; get a copy that was not converted")
	}
	return nil, errors.New("the proof is not a well-formed c2sp.org/tlog-proof@v1 file, in lines of up to 64 KiB")
}

// Cosigners returns the policy's witnesses that have cosigned a checkpoint, in
// the policy's order, and whether they make up its quorum. A checkpoint that is
// malformed or bears a wrong cosignature has none.
//
// Cosigners tells a log whom it has still to ask. It does not check the log's
// own signature, so it is no substitute for [Check].
func Cosigners(checkpoint []byte, policy *Policy) (names []string, quorum bool) {
	c, err := parseCheckpoint(checkpoint)
	if err != nil || policy == nil || policy.quorum == nil {
		return nil, false
	}
	cosignatures, err := policy.cosignatures(c)
	if err != nil {
		return nil, false
	}
	_, quorum = policy.quorum.metAt(cosignatures)
	return witnessNames(cosignatures), quorum
}

func witnessNames(cosignatures []Cosignature) []string {
	var names []string
	for _, c := range cosignatures {
		names = append(names, c.Witness)
	}
	return names
}
