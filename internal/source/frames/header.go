package frames

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/source/table"
)

// column returns the place of the column with any of names, or -1.
func column(header []string, names ...string) int {
	return slices.IndexFunc(header, func(cell string) bool { return slices.Contains(names, columnName(cell)) })
}

// columnName reduces the spellings of a column's name to one.
func columnName(cell string) string { return separators.Replace(strings.ToLower(cell)) }

var separators = strings.NewReplacer(" ", "_", "-", "_")

// checkNames refuses a repeated name, which would hide a column.
func checkNames(header table.Row) error {
	seen := make(map[string]bool)
	for _, cell := range header.Cells {
		if cell != "" && seen[columnName(cell)] {
			return lineError(header.Line, fmt.Errorf("the header names the column %.40q twice", cell))
		}
		seen[columnName(cell)] = true
	}
	return nil
}

// explainHeader adds to table.ErrNoHeader what a header would be.
func explainHeader(err error, example string) error {
	if errors.Is(err, table.ErrNoHeader) {
		return fmt.Errorf("%w, with up to %d lines above it; %s", err, table.MaxPreamble, example)
	}
	return err
}

func lineError(line int64, err error) error { return fmt.Errorf("line %d: %w", line, err) }
