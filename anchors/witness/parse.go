package witness

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// maxWitnesses keeps a fully cosigned checkpoint within a note's 100 signatures.
const maxWitnesses = 64

var keywords = []string{"log", "witness", "group", "quorum", "all", "any", "none"}

// ParsePolicy reads a policy in the style of Sigsum's, with verifier keys:
//
//	log VKEY                        a log to believe; its key's name is its origin
//	witness NAME VKEY [URL]         a witness, and where to ask it
//	group NAME N|all|any MEMBER...  met when N of the members, defined above, are
//	quorum NAME                     the witness or group that must be met
//
// A # starts a comment. The text may have a byte-order mark, be in UTF-16, and
// end its lines in any of the usual ways.
//
// So that a quorum is never weaker than it looks, it must need a witness, a
// witness's key may appear only once and never as a log's, and a name may be a
// member of only one group.
func ParsePolicy(data []byte) (*Policy, error) {
	text, err := textfile.ReadAll(bytes.NewReader(data), MaxSize)
	if err != nil {
		return nil, err
	}
	p := policyParser{rules: map[string]*rule{}, groupOf: map[string]string{}}
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))
	for i, line := range strings.Split(lines, "\n") {
		line, _, _ = strings.Cut(line, "#")
		if err := p.line(i+1, strings.Fields(line)); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	if p.quorumLine == 0 {
		return nil, errors.New(`no quorum line; end the policy with "quorum NAME", naming a witness or a group`)
	}
	if p.policy.quorum = p.rules[p.quorumName]; p.policy.quorum == nil {
		return nil, fmt.Errorf("line %d: the quorum is not the name of a witness or a group", p.quorumLine)
	}
	return &p.policy, nil
}

// A policyParser builds a Policy. Its errors repeat no word but a name that has
// been defined, since any other may be a misplaced URL with a password in it.
type policyParser struct {
	policy     Policy
	rules      map[string]*rule
	groupOf    map[string]string // by member
	quorumName string
	quorumLine int
}

func (p *policyParser) line(number int, words []string) error {
	if len(words) == 0 {
		return nil
	}
	switch keyword, args := words[0], words[1:]; keyword {
	case "log":
		return p.log(args)
	case "witness":
		return p.witness(args)
	case "group":
		return p.group(args)
	case "quorum":
		return p.quorum(number, args)
	default:
		return errors.New("a line starts with log, witness, group or quorum")
	}
}

func (p *policyParser) log(args []string) error {
	// Other tools' policies give a URL to read the log from. Nothing here does.
	if len(args) != 1 && (len(args) != 2 || !strings.Contains(args[1], "://")) {
		return errors.New(`expected "log KEY"`)
	}
	k, err := parseKey(args[0], logKey)
	if err != nil {
		return err
	}
	if err := p.checkUnused(k); err != nil {
		return err
	}
	// A repeated line would have each signature checked again.
	if !slices.ContainsFunc(p.policy.logs, func(other key) bool { return other.name == k.name && other.public.Equal(k.public) }) {
		p.policy.logs = append(p.policy.logs, k)
	}
	return nil
}

func (p *policyParser) witness(args []string) error {
	if len(args) != 2 && len(args) != 3 {
		return errors.New(`expected "witness NAME KEY" and, if it is to be asked, a URL`)
	}
	if len(p.policy.witnesses) == maxWitnesses {
		return fmt.Errorf("a policy has at most %d witnesses", maxWitnesses)
	}
	if strings.Contains(args[0], "+") {
		return errors.New(`expected "witness NAME KEY": put a name of your choice before the key`)
	}
	k, err := parseKey(args[1], witnessKey)
	if err != nil {
		return err
	}
	if err := p.checkUnused(k); err != nil {
		return err
	}
	w := peer{name: args[0], key: k}
	if len(args) == 3 {
		if w.url, err = exchange.ParseURL(args[2]); err != nil {
			return err
		}
	}
	p.policy.witnesses = append(p.policy.witnesses, w)
	return p.define(&rule{name: w.name})
}

// checkUnused checks that k would not let one signer act twice. It compares the
// keys themselves, because a cosignature does not sign the witness's name.
func (p *policyParser) checkUnused(k key) error {
	for _, w := range p.policy.witnesses {
		if w.key.public.Equal(k.public) {
			return fmt.Errorf("this key already belongs to witness %s", w.name)
		}
	}
	for _, other := range p.policy.logs {
		if k.kind == witnessKey && other.public.Equal(k.public) {
			return fmt.Errorf("this key already belongs to log %s, which cannot be its own witness", other.name)
		}
	}
	return nil
}

func (p *policyParser) group(args []string) error {
	if len(args) < 3 {
		return errors.New(`expected "group NAME N|all|any MEMBER..."`)
	}
	name, threshold, members := args[0], args[1], args[2:]
	group := &rule{name: name}
	switch threshold {
	case "any":
		group.threshold = 1
	case "all":
		group.threshold = len(members)
	default:
		n, err := strconv.Atoi(threshold)
		if err != nil || n < 1 || n > len(members) {
			return fmt.Errorf("the threshold must be all, any or a number from 1 to %d", len(members))
		}
		group.threshold = n
	}
	// Members are looked up first, so that a group cannot contain itself.
	for i, member := range members {
		if p.rules[member] == nil {
			return fmt.Errorf("member %d is not a witness or a group defined above", i+1)
		}
		group.members = append(group.members, p.rules[member])
	}
	if err := p.define(group); err != nil {
		return err
	}
	for _, member := range members {
		if other, ok := p.groupOf[member]; ok {
			return fmt.Errorf("%s is already a member of %s, and must not count twice", member, other)
		}
		p.groupOf[member] = name
	}
	return nil
}

func (p *policyParser) quorum(number int, args []string) error {
	switch {
	case len(args) != 1:
		return errors.New(`expected "quorum NAME"`)
	case p.quorumLine != 0:
		return fmt.Errorf("line %d already gives the quorum", p.quorumLine)
	case args[0] == "none":
		return errors.New("a quorum of none would verify what no witness has seen; name a witness or a group")
	}
	p.quorumName, p.quorumLine = args[0], number
	return nil
}

func (p *policyParser) define(r *rule) error {
	switch {
	case checkName(r.name) != nil || strings.Contains(r.name, "://"):
		return fmt.Errorf("a name is up to %d bytes of printable text, without + or ://", maxName)
	case slices.Contains(keywords, r.name):
		return fmt.Errorf("%s is a keyword, and cannot be a name", r.name)
	case p.rules[r.name] != nil:
		return fmt.Errorf("%s is already defined", r.name)
	}
	p.rules[r.name] = r
	return nil
}
