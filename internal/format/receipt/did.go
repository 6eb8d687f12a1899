package receipt

import (
	"fmt"
	"regexp"
)

// A DID names a person or a system, as did:vm:KIND:NAME does.
type DID string

const maxDIDLength = 200

// The characters are those of DID Core, section 3.1.
var didPattern = regexp.MustCompile(`^did:vm(:([A-Za-z0-9._-]|%[0-9A-Fa-f]{2})+){2,}$`)

// Check checks the form of a DID.
func (d DID) Check() error {
	if len(d) > maxDIDLength || !didPattern.MatchString(string(d)) {
		return fmt.Errorf("%.80q is not a DID; write did:vm:KIND:NAME, such as did:vm:human:auditor, in up to %d ASCII letters, digits, dots, hyphens and underscores", d, maxDIDLength)
	}
	return nil
}

// PortalDID returns the identity under which a site hands out documents.
func PortalDID(site string) DID { return DID("did:vm:portal:" + site) }
