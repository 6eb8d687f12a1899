package xlsx

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A format is what a style makes of a number.
type format int

const (
	plain format = iota
	dateOrTime
	percent
)

func (w *Workbook) readStyles(name string) error {
	var styles struct {
		Codes []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			ID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := decodePart(w, name, &styles); err != nil {
		return err
	}
	custom := make(map[int]format)
	for _, c := range styles.Codes {
		custom[c.ID] = formatOf(c.Code)
	}
	for _, c := range styles.Cells {
		f, found := custom[c.ID]
		if !found {
			f = builtIn(c.ID)
		}
		w.formats = append(w.formats, f)
	}
	return nil
}

// builtIn knows the formats that need no code, with those of East Asia.
func builtIn(id int) format {
	switch {
	case id == 9, id == 10:
		return percent
	case 14 <= id && id <= 22, 27 <= id && id <= 36, id == 45, id == 47, 50 <= id && id <= 58:
		return dateOrTime
	}
	return plain
}

var (
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)`)
	elapsed  = regexp.MustCompile(`(?i)\[(h+|m+|s+)\]`)
)

func formatOf(code string) format {
	switch bare := literals.ReplaceAllString(code, ""); {
	case elapsed.MatchString(code):
		return plain
	case strings.ContainsAny(bare, "ymdhsYMDHS") && !strings.ContainsAny(strings.ReplaceAll(bare, "s.0", ""), "#?") && !strings.HasPrefix(bare, "0"):
		return dateOrTime
	case strings.Contains(bare, "%"):
		return percent
	}
	return plain
}

// number spells a cell's number. A spreadsheet keeps 15 digits, and stores noise after them.
func (w *Workbook) number(text string, style int) string {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return text
	}
	f := plain
	if style >= 0 && style < len(w.formats) {
		f = w.formats[style]
	}
	const lastDay = 2958465 // of the year 9999
	switch {
	case f == dateOrTime && n >= 0 && n < lastDay:
		return w.date(n)
	case f == percent:
		return decimal(100*n) + "%"
	case len(text) <= 15, !strings.ContainsAny(text, ".eE"):
		return text
	}
	return decimal(n)
}

func decimal(n float64) string {
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'e', 14, 64), 64)
	if size := math.Abs(n); size >= 1e19 || size != 0 && size < 1e-9 {
		return strconv.FormatFloat(n, 'e', -1, 64)
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
}

// date gives a whole number as a date, a fraction as a time of day, and otherwise both.
func (w *Workbook) date(days float64) string {
	const msPerDay = 86_400_000
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if w.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	ms := int64(math.Round(days * msPerDay))
	// A time that was summed row by row drifts a little from its second.
	if nearest := (ms + 500) / 1000 * 1000; max(ms-nearest, nearest-ms) <= 5 {
		ms = nearest
	}
	t := time.UnixMilli(start.UnixMilli() + ms).UTC()
	switch {
	case ms < msPerDay:
		return t.Format("15:04:05.999")
	case ms == msPerDay:
		return "24:00:00"
	case ms%msPerDay == 0:
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999")
}
