package textfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// Printable returns s with each character that could steer a terminal, start a
// new line or reorder the text around it replaced by its Go escape.
func Printable(s string) string {
	var out strings.Builder
	for _, r := range strings.ToValidUTF8(s, "\uFFFD") {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

var plainName = regexp.MustCompile(`^[A-Za-z0-9][\w.:+-]{0,63}$`)

// Name returns someone else's word for use in a sentence of ours: as it is if it is plain, and
// otherwise in quotes, so that it cannot pass for part of the sentence.
func Name(s string) string {
	if plainName.MatchString(s) {
		return s
	}
	return fmt.Sprintf("%.80q", s)
}

// Cell returns s as the text of a CSV cell that no spreadsheet takes for a
// formula.
func Cell(s string) string {
	if trimmed := strings.TrimSpace(s); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		s = "'" + s
	}
	return Printable(s)
}

// Count returns a number with its noun, such as "1 day" or "12,228 records".
func Count[N int | int64 | uint64](n N, noun string) string {
	switch stem, endsInY := strings.CutSuffix(noun, "y"); {
	case n == 1:
	case endsInY && !strings.HasSuffix(stem, "a") && !strings.HasSuffix(stem, "e"):
		noun = stem + "ies"
	default:
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Number returns a count with commas between its thousands.
func Number[N int | int64 | uint64](n N) string {
	digits := strconv.FormatUint(uint64(n), 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}
