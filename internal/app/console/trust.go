package console

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/verifier"
)

// A trustFile is a kind of trust that a reader may bring.
type trustFile struct {
	Field, Label, Hint string
	load               func(opts *verifier.Options, name string, data []byte) error
}

var trustFiles = []trustFile{
	{"tsa_root", "Timestamp roots", "Certificates in PEM. A timestamp under one of them is then required.", func(o *verifier.Options, _ string, data []byte) (err error) {
		o.TSARoots, err = tsa.ParseCertificates(data)
		return err
	}},
	{"key", "Public keys", "The site's keys, got by another route. A signature by one is then required.", func(o *verifier.Options, _ string, data []byte) (err error) {
		o.Keys, err = verifier.ParseKeys(data)
		return err
	}},
	{"bitcoin_headers", "Bitcoin block headers", "One HEIGHT HEX on each line, from a node that you trust.", func(o *verifier.Options, name string, data []byte) (err error) {
		o.Bitcoin.Headers, err = ots.ParseHeaders(name, bytes.NewReader(data))
		return err
	}},
	{"witness_policy", "Witness policy", "The log, the witnesses and the quorum, which is then required.", func(o *verifier.Options, _ string, data []byte) (err error) {
		if o.WitnessPolicy, err = witness.ParsePolicy(data); err == nil && !o.WitnessPolicy.NamesLog() {
			return errors.New(`it names no log; add the line "log KEY" with the site's key`)
		}
		return err
	}},
	{"crl", "Revocation lists", "Without one, no certificate is checked for revocation.", func(o *verifier.Options, _ string, data []byte) (err error) {
		o.CRLs, err = tsa.ParseCRLs(data)
		return err
	}},
}

// trust is what a verdict rests on, as options and in words.
type trust struct {
	opts verifier.Options
	Used []string
	Own  bool // some of it is this ledger's
}

// trustOf takes exactly the trust that a form asks for.
func (c *console) trustOf(u *upload) (t trust, err error) {
	t.opts.Strict = u.checked[strictBox]
	for _, f := range trustFiles {
		if !u.has(f.Field) {
			continue
		}
		data, err := os.ReadFile(u.path(f.Field))
		if err != nil {
			return t, err
		}
		if err := f.load(&t.opts, u.names[f.Field], data); err != nil {
			return t, refuse(http.StatusUnprocessableEntity, f.Label+": the file cannot be used",
				u.shown(fmt.Sprintf("%s: %v.", u.names[f.Field], err)), "Go back, and choose another file or none.")
		}
		t.Used = append(t.Used, fmt.Sprintf("%s, from your file %s.", f.Label, u.names[f.Field]))
	}
	// Roots that are named set the server's aside, so the page must not list those.
	if u.checked[systemRootsBox] && len(t.opts.TSARoots) == 0 {
		t.opts.SystemRoots, t.Used = true, append(t.Used, "The public root certificates installed on this server.")
	}
	if u.checked[ownAuthorityBox] {
		err = c.trustOwnAuthority(&t)
	}
	if err == nil && u.checked[ownKeysBox] {
		err = c.trustOwnKeys(&t)
	}
	return t, err
}

func nothingToTrust(what string) error {
	return refuse(http.StatusConflict, "This ledger has no such trust to offer", "It has no "+what+".", "Go back, and clear that box.")
}

func (c *console) trustOwnAuthority(t *trust) error {
	data, err := os.ReadFile(c.site.Path(site.LocalRootFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nothingToTrust("embedded authority")
	} else if err != nil {
		return err
	}
	roots, err := tsa.ParseCertificates(data)
	if len(t.opts.TSARoots) > 0 {
		t.opts.TSARoots = append(t.opts.TSARoots, roots...)
	} else {
		t.opts.KnownRoots = roots
	}
	t.Own, t.Used = true, append(t.Used, "This ledger's embedded timestamp authority, as you asked. It is not independent.")
	return err
}

func (c *console) trustOwnKeys(t *trust) error {
	signers, err := c.site.OwnSigners()
	if err != nil {
		return err
	}
	if len(signers) == 0 {
		return nothingToTrust("signing key yet")
	}
	t.opts.Keys = append(t.opts.Keys, signers...)
	t.Own, t.Used = true, append(t.Used, "This ledger's own signing keys, as you asked. They show who signed, on the signer's own word.")
	return nil
}
