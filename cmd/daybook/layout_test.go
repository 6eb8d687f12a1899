package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const module = "github.com/daybook-ledger/daybook/"

// floors are the layout of docs/architecture.md: what each folder may import of ours. A folder
// stands for all that is in it, and a package is on the floor with the longest such name.
var floors = map[string]string{
	"internal/sys":    "",
	"eventlog":        "",
	"anchors":         "anchors internal/sys",
	"internal/format": "internal/format anchors internal/sys",
	"internal/source": "internal/source internal/format internal/sys",
	"internal/report": "internal/report internal/format internal/sys",
	"verifier":        "internal/report internal/format anchors internal/sys",
	"scrolls":         "eventlog internal/format anchors internal/sys",
	"projections":     "scrolls eventlog verifier internal/report internal/format anchors internal/sys",

	"internal/app/replica":  "eventlog internal/sys",
	"internal/app/witnessd": "internal/sys",
	"internal/app/access":   "scrolls internal/format",
	"internal/app/site":     "internal/app/replica " + belowApp,
	"internal/app/cli":      "verifier anchors internal/sys",
	"internal/app/mqtt":     "internal/source internal/sys",
	"internal/app/server":   belowFrontEnds,
	"internal/app/console":  belowFrontEnds,
	"internal/app/demo":     belowFrontEnds,
	"internal/app/service":  "internal/app/server internal/app/console internal/app/mqtt " + belowFrontEnds,

	"cmd/daybook":        "internal/app " + belowApp,
	"cmd/daybook-verify": "internal/app/cli",
	"examples":           "eventlog scrolls projections anchors verifier",
	"internal/release":   "internal/sys",
	"internal/testkit":   "internal/testkit internal/app " + belowApp,
	"api":                "",
}

const (
	belowApp       = "projections scrolls eventlog verifier anchors internal/source internal/report internal/format internal/sys"
	belowFrontEnds = "internal/app/site internal/app/access internal/app/replica " + belowApp
)

func within(pkg, folder string) bool { return pkg == folder || strings.HasPrefix(pkg, folder+"/") }

// goList returns a line of fields for each package, with ours named from the module's root.
func goList(t *testing.T, format string, patterns ...string) (rows [][]string) {
	out := Must(exec.CommandContext(t.Context(), Program(t, "go"), append([]string{"list", "-f", format}, patterns...)...).Output())(t)
	for line := range strings.Lines(string(out)) {
		rows = append(rows, strings.Fields(line))
	}
	return rows
}

func TestEachFloorImportsOnlyWhatIsBelowIt(t *testing.T) {
	for _, row := range goList(t, `{{.ImportPath}} {{join .Imports " "}}`, module+"...") {
		pkg, floor := strings.TrimPrefix(row[0], module), ""
		for folder := range floors {
			if within(pkg, folder) && len(folder) > len(floor) {
				floor = folder
			}
		}
		if floor == "" {
			t.Errorf("%s has no place in the layout", pkg)
			continue
		}
		for _, path := range row[1:] {
			imported, ours := strings.CutPrefix(path, module)
			if ours && !slices.ContainsFunc(strings.Fields(floors[floor]), func(folder string) bool { return within(imported, folder) }) {
				t.Errorf("%s imports %s", pkg, imported)
			}
		}
	}
}

func TestTheVerifierLinksNoStore(t *testing.T) {
	for _, row := range goList(t, `{{.ImportPath}} {{join .Deps " "}}`, module+"cmd/daybook-verify", module+"internal/source/...") {
		for _, dep := range row[1:] {
			if within(dep, module+"eventlog") || within(dep, "github.com/cockroachdb/pebble") {
				t.Errorf("%s links %s", row[0], dep)
			}
		}
	}
}

// A front end may name the ledger's types. It cannot act on a ledger, since it never holds one.
func TestSiteIsTheOnlyWayIn(t *testing.T) {
	banned := []string{"site.Internals", "scrolls.Ledger", "scrolls.Open", "scrolls.Create", "scrolls.Restore", "eventlog.Log", "eventlog.Open", "eventlog.Create", "replica.Node"}
	for _, row := range goList(t, `{{.ImportPath}} {{join .GoFiles " "}}`, module+"cmd/...", module+"internal/app/...") {
		pkg := strings.TrimPrefix(row[0], module)
		if pkg == "internal/app/site" || pkg == "internal/app/replica" {
			continue
		}
		for _, name := range row[1:] {
			ast.Inspect(Must(parser.ParseFile(token.NewFileSet(), filepath.Join("../..", pkg, name), nil, 0))(t), func(node ast.Node) bool {
				if selector, ok := node.(*ast.SelectorExpr); ok {
					if from, ok := selector.X.(*ast.Ident); ok && slices.Contains(banned, from.Name+"."+selector.Sel.Name) {
						t.Errorf("%s/%s uses %s.%s", pkg, name, from.Name, selector.Sel.Name)
					}
				}
				return true
			})
		}
	}
}
