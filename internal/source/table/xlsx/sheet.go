package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// A Sheet gives the rows of one worksheet.
type Sheet struct {
	book   *Workbook
	part   part
	row    int64
	ended  bool
	buffer []byte
}

// Sheet starts to read one of w.Sheets.
func (w *Workbook) Sheet(i int) (*Sheet, error) {
	p, err := w.open(w.paths[i], MaxSheetSize)
	return &Sheet{book: w, part: p}, err
}

// Next returns the number of the next row, from 1, and its cells up to the last that has
// text. It returns io.EOF after the last row.
func (s *Sheet) Next() (number int64, cells []string, err error) {
	size, column := 0, -1
	for !s.ended {
		token, err := s.part.token()
		switch t := token.(type) {
		case nil:
			return 0, nil, err
		case xml.StartElement:
			switch t.Name.Local {
			case "row":
				stated, _ := strconv.ParseInt(attribute(t, "r"), 10, 32)
				s.row = max(s.row+1, stated)
			case "c":
				var text string
				if column, text, err = s.cell(t, column); err != nil {
					return 0, nil, fmt.Errorf("line %d: %w", s.row, err)
				}
				if text != "" {
					cells = append(append(cells, make([]string, column-len(cells))...), text)
				}
				size += len(text)
			}
		case xml.EndElement:
			if t.Name.Local == "row" {
				return s.row, cells, nil
			}
			s.ended = t.Name.Local == "worksheet"
		}
		if size > MaxRowSize {
			return 0, nil, fmt.Errorf("line %d: %w", s.row, errLongRow)
		}
	}
	if err := s.part.finish(); err != nil {
		return 0, nil, err
	}
	return 0, nil, io.EOF
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// cell reads a cell that comes after the column before.
func (s *Sheet) cell(start xml.StartElement, before int) (column int, text string, err error) {
	const columns = 16384
	column = before + 1
	if letters := strings.TrimRight(attribute(start, "r"), "0123456789"); letters != "" {
		column = -1
		for _, letter := range strings.ToUpper(letters) {
			column = min((column+1)*26+int(letter-'A'), columns)
			column = max(column, -1)
		}
	}
	if column <= before || column >= columns {
		return 0, "", damaged(errors.New("a cell is out of place"))
	}
	if s.buffer, err = s.part.text(s.buffer[:0], "c"); err != nil || len(s.buffer) == 0 {
		return column, "", err
	}
	switch text = string(s.buffer); attribute(start, "t") {
	case "s":
		text, err = s.book.sharedString(text)
		text = unescape(text)
	case "b":
		text = strconv.FormatBool(text != "0" && text != "false")
	case "", "n":
		style, _ := strconv.Atoi(attribute(start, "s"))
		text = s.book.number(text, style)
	default:
		text = unescape(text)
	}
	return column, text, err
}

func (w *Workbook) sharedString(index string) (string, error) {
	i, err := strconv.Atoi(index)
	switch {
	case err != nil || i < 0 || i >= len(w.ends):
		return "", damaged(errors.New("a cell's text is missing"))
	case i == 0:
		return w.shared[:w.ends[0]], nil
	}
	return w.shared[w.ends[i-1]:w.ends[i]], nil
}

var escape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape restores the characters that XML cannot hold.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escape.ReplaceAllStringFunc(text, func(code string) string {
		n, _ := strconv.ParseUint(code[2:6], 16, 16)
		return string(rune(n))
	})
}
