package cli

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/verifier"
)

// printProofBundle prints the lines of the specification's section 6.2.
func printProofBundle(c *Context, r *verifier.Report) {
	p := r.ProofBundle
	computed := p.HashesOK && p.LinkageOK
	c.Printf("ProofBundle: %s", p.ID)
	c.Printf("Document : %s", p.Document)
	c.Printf("File : %s", p.Filename)
	c.Printf("Actor : %s%s", p.Actor, bracketed(p.ActorName))
	c.Printf("Portal : %s%s", p.Portal, bracketed(p.Instance))
	c.Printf("Receipts : %d", p.Receipts)
	c.Printf("Hash check : %s", either(p.HashesOK, "OK", "FAIL"))
	c.Printf("Chain linkage : %s", either(p.LinkageOK, "OK", "FAIL"))
	c.Printf("Bundle chain.ok: %s (matches computed: %s)", either(p.ClaimedOK, "True", "False"), either(p.ClaimedOK == computed, "True", "False"))
	if r.Overall == verifier.Success {
		c.Printf("Result: OK – chain of %d receipts is contiguous and valid.", p.Receipts)
	} else {
		c.Printf("Result: FAIL – %s.", r.Failures[0])
	}
	if p.Data != nil {
		c.Printf("Data : %s", describeMatch(p.Data))
	}
	c.Printf("")
}

func describeMatch(m *verifier.DataMatch) string {
	text := fmt.Sprintf("%s that receipt %d names: %s at %s", m.What, m.Index, m.Type, m.Timestamp)
	if m.Actor != "" {
		text += " by " + m.Actor
	}
	if m.Recipient != "" {
		text += fmt.Sprintf(" for %q", m.Recipient)
	}
	if m.Later > 0 {
		text += ", and " + textfile.Count(m.Later, "later one")
	}
	return text
}

// bracketed shows a label that anyone could have changed. It quotes and cuts one
// that could close the bracket, or wrap around and pass for a line of the report.
func bracketed(text string) string {
	const longest = 60
	switch {
	case text == "":
		return ""
	case utf8.RuneCountInString(text) > longest:
		return fmt.Sprintf(" (%.*q…)", longest, text)
	case strings.ContainsAny(text, `()"`) || strings.Join(strings.Fields(text), " ") != text:
		return fmt.Sprintf(" (%q)", text)
	}
	return " (" + text + ")"
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
