package witness

import (
	"fmt"
	"net/url"
	"slices"
	"time"
)

// A Policy says which logs to believe, and which witnesses must have cosigned.
// [ParsePolicy] makes one. It never changes, and is safe for concurrent use.
type Policy struct {
	logs      []key
	witnesses []peer
	quorum    *rule
}

// A peer is a witness as a policy knows it.
type peer struct {
	name string
	key  key
	url  *url.URL // nil if the policy gives none; may hold credentials
}

// A rule is met by the cosignature of the witness that it names or, if it has
// members, when threshold of them are met. A threshold is never zero, and no
// rule is a member twice.
type rule struct {
	name      string
	threshold int
	members   []*rule
}

// NamesLog reports whether the policy has a log line. Gathering cosignatures
// needs none, but [Check] does.
func (p *Policy) NamesLog() bool {
	return p != nil && len(p.logs) > 0
}

// checkLog checks that c is signed by a key that the policy trusts for its
// origin.
func (p *Policy) checkLog(c *checkpoint) error {
	var named, signed bool
	for _, k := range p.logs {
		ok, err := c.signedBy(k)
		if err != nil {
			return err
		}
		if k.name == c.origin {
			named, signed = true, signed || ok
		}
	}
	switch {
	case !named:
		return fmt.Errorf("the checkpoint is of log %s, which the witness policy does not name", c.origin)
	case !signed:
		return fmt.Errorf("the checkpoint is not signed by a key that the witness policy gives for log %s", c.origin)
	}
	return nil
}

// cosignatures verifies the cosignatures on c of the policy's witnesses.
func (p *Policy) cosignatures(c *checkpoint) ([]Cosignature, error) {
	var verified []Cosignature
	for _, w := range p.witnesses {
		cosignature, err := c.cosignedBy(w.key)
		if err != nil {
			return nil, err
		}
		if cosignature != nil {
			verified = append(verified, Cosignature{Witness: w.name, Time: cosignature.time})
		}
	}
	return verified, nil
}

// absent returns the witnesses that have no cosignature in the list.
func (p *Policy) absent(cosignatures []Cosignature) []string {
	signed := witnessNames(cosignatures)
	var names []string
	for _, w := range p.witnesses {
		if !slices.Contains(signed, w.name) {
			names = append(names, w.name)
		}
	}
	return names
}

// metAt returns the earliest time by which the cosignatures meet r, if they do.
func (r *rule) metAt(cosignatures []Cosignature) (time.Time, bool) {
	if r.members == nil {
		for _, c := range cosignatures {
			if c.Witness == r.name {
				return c.Time, true
			}
		}
		return time.Time{}, false
	}
	var times []time.Time
	for _, member := range r.members {
		if t, ok := member.metAt(cosignatures); ok {
			times = append(times, t)
		}
	}
	if len(times) < r.threshold {
		return time.Time{}, false
	}
	slices.SortFunc(times, time.Time.Compare)
	return times[r.threshold-1], true
}
