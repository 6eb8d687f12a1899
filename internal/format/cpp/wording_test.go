package cpp

import (
	"regexp"
	"strings"
)

// prohibitedTerms returns the words that sections 4.2.1 and 9.3 bar from anything
// shown to a person. Each barred phrase has one of them in it.
func prohibitedTerms() []string {
	return []string{"Verified", "Authentic", "Authenticated", "True", "Truthful", "Certified", "Guaranteed", "Real", "Trustworthy"}
}

var prohibited = regexp.MustCompile(`(?i)\b(` + strings.Join(prohibitedTerms(), "|") + `)\b`)

// findProhibited returns the first prohibited term that is a whole word of text,
// in any case, or "". It is for prose: JSON's own true is such a word.
func findProhibited(text string) string { return prohibited.FindString(text) }
