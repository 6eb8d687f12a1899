package frames

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const (
	maxLineSize = 1 << 20
	// maxPreamble is how many lines with text may stand above a table's header.
	maxPreamble = 20
)

var delimiters = []rune{',', ';', '\t', '|'}

// A lineReader reads lines of bounded size, and lets some be looked at first.
type lineReader struct {
	scanner *bufio.Scanner
	ahead   []string
	taken   int // the number of the last line that next returned
}

func newLineReader(r io.Reader) (*lineReader, error) {
	text, err := textfile.Decode(r)
	if err != nil {
		return nil, err
	}
	scanner := bufio.NewScanner(&newlineReader{r: text})
	scanner.Buffer(nil, maxLineSize+1) // with room for the ending
	return &lineReader{scanner: scanner}, nil
}

// peek returns the line that is i after the next.
func (l *lineReader) peek(i int) (string, error) {
	for len(l.ahead) <= i {
		if l.scanner.Scan() {
			l.ahead = append(l.ahead, l.scanner.Text())
			continue
		}
		err := l.scanner.Err()
		if err == nil {
			return "", io.EOF
		} else if errors.Is(err, bufio.ErrTooLong) {
			err = errors.New("it is longer than 1 MiB")
		}
		return "", lineError(l.taken+len(l.ahead)+1, err)
	}
	return l.ahead[i], nil
}

func (l *lineReader) next() (string, error) {
	line, err := l.peek(0)
	if err == nil {
		l.ahead, l.taken = l.ahead[1:], l.taken+1
	}
	return line, err
}

// sample returns the next line, and if that starts indented JSON, those that follow it.
func (l *lineReader) sample() (text []byte) {
	for i := 0; len(text) < source.SampleSize && (i != 1 || !enough(text)); i++ {
		line, err := l.peek(i)
		if err != nil { // next meets it again
			break
		}
		text = append(append(text, line...), '\n')
	}
	return text
}

// skipEmpty passes over lines that hold no cell with text.
func (l *lineReader) skipEmpty() error {
	for {
		line, err := l.peek(0)
		if err != nil || strings.TrimFunc(line, func(r rune) bool { return isBlank(r) || r == '"' || slices.Contains(delimiters, r) }) != "" {
			return err
		}
		_, _ = l.next() // peeked above
	}
}

func lineError(line int, err error) error { return fmt.Errorf("line %d: %w", line, err) }

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' }

// A table is a CSV file whose header has been found.
type table struct {
	lines  *lineReader
	comma  rune
	header []string
}

// splitRow returns the trimmed cells of one row.
func splitRow(text string, comma rune) ([]string, error) {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.TrimLeadingSpace, r.LazyQuotes = comma, comma != '\t', true
	cells, err := r.Read()
	for i := range cells {
		cells[i] = strings.TrimFunc(cells[i], isBlank)
	}
	return cells, err
}

// findTable looks for a header below any title, with any delimiter. It takes the
// first row that isHeader accepts, or else the first that fallback does, which
// also sees the row after it.
func findTable(lines *lineReader, isHeader func([]string) bool, fallback func(row, next []string) bool) (*table, error) {
	var preamble []int // places of the lines with text
	for i := 0; len(preamble) <= maxPreamble && i < 50*maxPreamble; i++ {
		line, err := lines.peek(i)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if strings.TrimFunc(line, isBlank) == "" {
			continue
		}
		preamble = append(preamble, i)
		for _, comma := range delimiters {
			if row, _ := splitRow(line, comma); isHeader(row) {
				return startTable(lines, i, comma, row), nil
			}
		}
	}
	for n := 1; n < len(preamble) && fallback != nil; n++ {
		for _, comma := range delimiters {
			row, _ := splitRow(lines.ahead[preamble[n-1]], comma)
			if next, _ := splitRow(lines.ahead[preamble[n]], comma); fallback(row, next) {
				return startTable(lines, preamble[n-1], comma, row), nil
			}
		}
	}
	return nil, errNoHeader
}

var errNoHeader = errors.New("no header was found")

func startTable(lines *lineReader, at int, comma rune, header []string) *table {
	lines.ahead, lines.taken = lines.ahead[at+1:], lines.taken+at+1
	return &table{lines: lines, comma: comma, header: header}
}

// columnName reduces the spellings of a column's name to one.
func columnName(cell string) string {
	return strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(cell))
}

// column returns the place of the column with any of names, or -1.
func column(header []string, names ...string) int {
	return slices.IndexFunc(header, func(cell string) bool { return slices.Contains(names, columnName(cell)) })
}

// checkHeader refuses a repeated name, which would hide a column.
func (t *table) checkHeader() error {
	seen := make(map[string]bool)
	for _, cell := range t.header {
		if cell != "" && seen[columnName(cell)] {
			return lineError(t.lines.taken, fmt.Errorf("the header names the column %.40q twice", cell))
		}
		seen[columnName(cell)] = true
	}
	return nil
}

// A row has one cell for each column.
type row struct {
	line  int
	cells []string
}

// rows yields the rows that hold any text, but for repeats of the header.
func (t *table) rows() iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		for {
			r, err := t.nextRow()
			if errors.Is(err, io.EOF) {
				return
			}
			if err == nil && slices.Equal(r.cells, t.header) {
				continue
			}
			if !yield(r, err) || err != nil {
				return
			}
		}
	}
}

func (t *table) nextRow() (row, error) {
	if err := t.lines.skipEmpty(); err != nil {
		return row{}, err
	}
	first, _ := t.lines.next() // peeked above
	r := row{line: t.lines.taken}
	var text strings.Builder
	text.WriteString(first)
	for open := t.leavesQuoteOpen(first, false); open; {
		more, err := t.lines.next()
		if errors.Is(err, io.EOF) || text.Len() > maxLineSize {
			err = lineError(r.line, errors.New("a quotation mark is never closed"))
		}
		if err != nil {
			return row{}, err
		}
		text.WriteString("\n" + more)
		open = t.leavesQuoteOpen(more, true)
	}
	cells, err := splitRow(text.String(), t.comma)
	if err != nil {
		return row{}, lineError(r.line, err)
	}
	for i, cell := range cells {
		if cell != "" && (i >= len(t.header) || t.header[i] == "") {
			return row{}, lineError(r.line, fmt.Errorf("cell %d has no column in the header; if a value holds a %q, put it in quotes", i+1, t.comma))
		}
	}
	r.cells = make([]string, len(t.header))
	copy(r.cells, cells)
	return r, nil
}

// leavesQuoteOpen reports whether a quoted cell goes on past the end of line. A
// mark inside a cell, as for inches, opens nothing.
func (t *table) leavesQuoteOpen(line string, open bool) bool {
	atStart, justClosed := !open, false
	for _, r := range line {
		switch {
		case r == '"' && open:
			open, justClosed = false, true
			continue
		case r == '"':
			open = atStart || justClosed
		}
		atStart, justClosed = !open && (r == t.comma || atStart && r == ' '), false
	}
	return open
}
