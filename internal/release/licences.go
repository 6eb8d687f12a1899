package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const licencesFile = "THIRD-PARTY-LICENSES.txt"

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents|unlicense)([-_][\w-]+)?(\.(md|txt))?$`)

// licences gathers the licences and notices of all that the programs in the module
// at root link: those in each package's folder, and above it within its module.
func (t target) licences(ctx context.Context, root string) (file, error) {
	const format = `{{if .Standard}}{{.Dir}}{{"\t"}}{{.Root}}{{"\t"}}Go` +
		`{{else if not .Module.Main}}{{.Dir}}{{"\t"}}{{.Module.Dir}}{{"\t"}}{{.Module.Path}}@{{.Module.Version}}{{end}}`
	list, err := t.run(ctx, root, "list", "-deps", "-f", format, programs)
	if err != nil {
		return file{}, err
	}
	paths := make(map[string]string) // by title
	for line := range strings.Lines(string(list)) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		dir, top, module := fields[0], fields[1], fields[2]
		found, err := findLicences(top, dir)
		if err != nil {
			return file{}, err
		}
		if len(found) == 0 {
			return file{}, fmt.Errorf("%s has no licence in %s, so it cannot be shipped", module, top)
		}
		for _, name := range found {
			paths[module+": "+name] = filepath.Join(top, name)
		}
	}
	text := []byte("Daybook's programs include the works below. The source of each module is published under its path and version.\n")
	for _, title := range slices.Sorted(maps.Keys(paths)) {
		data, err := os.ReadFile(paths[title])
		if err != nil {
			return file{}, err
		}
		text = fmt.Appendf(text, "\n======== %s ========\n\n%s", title, data)
	}
	return file{licencesFile, 0o644, text}, nil
}

// findLicences returns the licence files from dir up to top, by their paths from top.
func findLicences(top, dir string) (found []string, err error) {
	below, err := filepath.Rel(top, dir)
	if err != nil {
		return nil, err
	}
	for at := filepath.ToSlash(below); ; at = path.Dir(at) {
		entries, err := os.ReadDir(filepath.Join(top, at))
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if !entry.IsDir() && licenceName.MatchString(entry.Name()) {
				found = append(found, path.Join(at, entry.Name()))
			}
		}
		if at == "." {
			return found, nil
		}
	}
}
