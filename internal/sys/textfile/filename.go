package textfile

import (
	"path"
	"slices"
	"strings"
	"unicode"
)

// FileName makes any text the name of a plain file: letters, digits, dots, hyphens and
// underscores. A long name keeps its end, where its type is.
func FileName(text string) string {
	const longest = 80
	name := []rune(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '-' {
			return r
		}
		return '_'
	}, text))
	if safe := strings.Trim(string(name[max(0, len(name)-longest):]), "._-"); safe != "" {
		return safe
	}
	return "download"
}

// IsLitter reports whether a name is one that a file manager adds by itself.
func IsLitter(name string) bool {
	base := path.Base(name)
	return slices.Contains(strings.Split(name, "/"), "__MACOSX") ||
		base == ".DS_Store" || base == "Thumbs.db" || base == "desktop.ini" || strings.HasPrefix(base, "._")
}
