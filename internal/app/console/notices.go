package console

import (
	"sync"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
)

// notices are the warnings of each token's last download. Saving a file loads no page, so
// they wait for the next one.
type notices struct {
	mu      sync.Mutex
	byToken map[string]site.Warnings
}

// warn puts a download's warnings in its header, and on the next page.
func (c *console) warn(v *visit, warnings site.Warnings, report site.AnchorReport) {
	for _, fault := range report.Faults {
		c.log.Warn("anchoring met a fault", "fault", fault)
	}
	access.SetWarnings(v.w.Header(), warnings)
	c.notices.mu.Lock()
	defer c.notices.mu.Unlock()
	if c.notices.byToken == nil {
		c.notices.byToken = make(map[string]site.Warnings)
	}
	c.notices.byToken[v.token.ID] = warnings
}

func (n *notices) take(token string) site.Warnings {
	n.mu.Lock()
	defer n.mu.Unlock()
	warnings := n.byToken[token]
	delete(n.byToken, token)
	return warnings
}
