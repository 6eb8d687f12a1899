package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Delimiters are the characters that may stand between cells.
const Delimiters = ",;\t|"

// The sample in which the header and the columns are found.
const (
	sampleLines = 2 * MaxPreamble
	sampleSize  = 4 << 20
)

// A Row is the trimmed cells of a line, or of several if a quoted cell goes on.
type Row struct {
	Line  int64
	Cells []string
	last  int64 // the line that it ends on
}

func (r Row) cell(i int) string {
	if i < 0 || i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

func (r Row) filled() (n int) {
	for _, cell := range r.Cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// used returns the cells up to the last that has text.
func (r Row) used() []string {
	cells := r.Cells
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (r Row) equal(other Row) bool { return slices.Equal(r.used(), other.used()) }

// A grid is the rows of a text or of a sheet. It gives only those that hold text.
type grid interface {
	// delimiters returns those that the rows may have.
	delimiters() string
	// sample returns the rows in the next so many lines, and leaves them to be read.
	sample(lines int, comma byte) ([]Row, error)
	// next returns the next row that starts at or after a line, or io.EOF. The cells
	// last until the next call.
	next(from int64, comma byte) (Row, error)
	// endsAbruptly reports whether the last row read was the end of a text, with no line ending.
	endsAbruptly() bool
}

type textGrid struct {
	lines *Lines
	cells []string
}

func (*textGrid) delimiters() string { return Delimiters }

func (g *textGrid) endsAbruptly() bool { return g.lines.unended && len(g.lines.ahead) == 0 }

func (g *textGrid) sample(count int, comma byte) (rows []Row, err error) {
	var lines []string
	for size := 0; len(lines) < count && size < sampleSize; {
		line, err := g.lines.Peek(len(lines))
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		lines, size = append(lines, line), size+len(line)
	}
	for i := 0; i < len(lines); i++ {
		row := Row{Line: g.lines.taken + int64(i) + 1}
		more := linesInQuote(lines[i:], comma)
		row.Cells, _ = split(nil, strings.Join(lines[i:i+more+1], "\n"), comma)
		row.last, i = row.Line+int64(more), i+more
		if row.filled() > 0 {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// linesInQuote returns how many more lines the first one's row takes. A title may
// open a quote that nothing closes, so the closing mark must end a cell.
func linesInQuote(lines []string, comma byte) int {
	const most = 20
	if !strings.Contains(lines[0], `"`) {
		return 0
	}
	if _, open := split(nil, lines[0], comma); !open {
		return 0
	}
	for n := 1; n < min(len(lines), most); n++ {
		_, rest, closed := cutQuoted(lines[n])
		if !closed {
			continue
		}
		if rest = strings.TrimLeft(rest, " "); rest != "" && rest[0] != comma {
			return 0
		}
		if _, open := split(nil, rest, comma); !open {
			return n
		}
	}
	return 0
}

func (g *textGrid) next(from int64, comma byte) (Row, error) {
	for {
		line, err := g.lines.Next()
		if err != nil {
			return Row{}, err
		}
		row := Row{Line: g.lines.taken}
		if row.Line < from {
			continue
		}
		var open bool
		if g.cells, open = split(g.cells[:0], line, comma); open {
			if line, err = g.restOfRow(line, comma); err != nil {
				return Row{}, err
			}
			g.cells, _ = split(g.cells[:0], line, comma)
		}
		if row.Cells = g.cells; row.filled() > 0 {
			return row, nil
		}
	}
}

// restOfRow adds lines to one that leaves a quote open.
func (g *textGrid) restOfRow(first string, comma byte) (string, error) {
	start, text := g.lines.taken, []byte(first)
	for open := true; open; {
		more, err := g.lines.Next()
		if errors.Is(err, io.EOF) || len(text)+len(more) > MaxLineSize {
			return "", atLine(start, errors.New("a quotation mark is never closed"))
		} else if err != nil {
			return "", err
		}
		text = append(append(text, '\n'), more...)
		// A stray mark in one row and another further down would swallow the rows between.
		if cells, _ := split(nil, more, comma); len(cells) > 1 && slices.ContainsFunc(cells, isDate) && !strings.HasPrefix(more, `"`+string(comma)) && !closesFirst(more, comma) {
			return "", atLine(start, fmt.Errorf("a quotation mark is never closed before the row on line %d", g.lines.taken))
		}
		_, open = split(nil, `"`+more, comma)
	}
	return string(text), nil
}

// closesFirst reports whether a line closes an open quote before any date.
func closesFirst(line string, comma byte) bool {
	inside, _, closed := cutQuoted(line)
	cells, _ := split(nil, inside, comma)
	return closed && !slices.ContainsFunc(cells, isDate)
}

// split appends the cells of a row, and reports whether the last is in an open quote.
// A mark inside a cell, as for inches, opens nothing. It stops one cell past MaxColumns.
func split(cells []string, text string, comma byte) (_ []string, open bool) {
	for more := true; more; {
		var quoted string
		start := strings.TrimPrefix(strings.TrimLeft(text, " "), "\ufeff")
		isQuoted := start != "" && start[0] == '"'
		if isQuoted {
			var closed bool
			if quoted, text, closed = cutQuoted(start[1:]); !closed {
				return append(cells, Trim(quoted)), true
			}
		}
		cell := text
		end := strings.IndexByte(text, comma)
		if more = end >= 0; more {
			cell, text = text[:end], text[end+1:]
		}
		if cell = Trim(cell); isQuoted && cell != "" {
			cell = quoted + `"` + cell
		} else if isQuoted {
			cell = Trim(quoted)
		}
		if len(cells) < MaxColumns || len(cells) == MaxColumns && cell != "" {
			cells = append(cells, cell)
		}
	}
	return cells, false
}

// cutQuoted takes the text after an opening mark, and cuts it at the closing one.
func cutQuoted(text string) (inside, rest string, closed bool) {
	for at := 0; ; at += 2 {
		n := strings.IndexByte(text[at:], '"')
		if n < 0 {
			return text, "", false
		}
		at += n
		if !strings.HasPrefix(text[at+1:], `"`) {
			return strings.ReplaceAll(text[:at], `""`, `"`), text[at+1:], true
		}
	}
}
