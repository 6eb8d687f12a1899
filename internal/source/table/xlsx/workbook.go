// Package xlsx reads the cells of an Excel workbook as text, a row at a time and in
// bounded memory. A number is given in full, whatever its format shows, and a number
// that is formatted as a date is given as one, with the year first.
package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// Limits of a workbook, unpacked.
const (
	MaxSheets     = 100
	MaxSheetSize  = 1 << 30
	MaxSharedSize = 64 << 20 // of the text that its cells share, with 4 bytes for each string
	MaxRowSize    = 1 << 20  // of the text in one row
	maxIndexSize  = 16 << 20 // of the parts that list sheets and styles
)

// ErrNotWorkbook marks a zip archive of some other kind.
var ErrNotWorkbook = errors.New("it is a zip archive, but no .xlsx workbook; unpack it, or save the sheet as CSV")

// A Workbook is an open file.
type Workbook struct {
	// Sheets are the names of its worksheets.
	Sheets []string

	parts    map[string]*zip.File
	paths    []string // of the sheets
	from1904 bool
	formats  []format // by style
	// shared is all shared strings, and ends is where each stops.
	shared string
	ends   []uint32
}

type relations struct {
	List []struct {
		ID     string `xml:"Id,attr"`
		Type   string `xml:"Type,attr"`
		Target string `xml:"Target,attr"`
	} `xml:"Relationship"`
}

// Open reads all but the sheets.
func Open(file io.ReaderAt, size int64) (*Workbook, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, damaged(err)
	}
	w := &Workbook{parts: make(map[string]*zip.File)}
	for _, part := range archive.File {
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if w.parts["xl/workbook.xml"] == nil {
		return nil, ErrNotWorkbook
	}
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var related relations
	if err := errors.Join(decodePart(w, "xl/workbook.xml", &book), decodePart(w, "xl/_rels/workbook.xml.rels", &related)); err != nil {
		return nil, err
	}
	if len(book.Sheets) > MaxSheets {
		return nil, fmt.Errorf("the workbook has more than the limit of %d sheets", MaxSheets)
	}
	w.from1904 = book.Properties.From1904
	sheets, err := w.follow(related)
	for _, sheet := range book.Sheets {
		if target, isWorksheet := sheets[sheet.ID]; isWorksheet {
			w.Sheets, w.paths = append(w.Sheets, sheet.Name), append(w.paths, target)
		}
	}
	return w, err
}

// follow reads the styles and shared strings, and returns the path of each worksheet by its ID.
func (w *Workbook) follow(related relations) (sheets map[string]string, err error) {
	sheets = make(map[string]string)
	var styles, shared string
	for _, r := range related.List {
		target, absolute := strings.CutPrefix(r.Target, "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		switch path.Base(r.Type) {
		case "worksheet":
			sheets[r.ID] = target
		case "styles":
			styles = target
		case "sharedStrings":
			shared = target
		}
	}
	if styles != "" {
		err = w.readStyles(styles)
	}
	if shared != "" && err == nil {
		err = w.readShared(shared)
	}
	return sheets, err
}

func damaged(err error) error { return fmt.Errorf("the workbook is damaged or cut short: %w", err) }

// A part is one XML file of a workbook.
type part struct {
	*xml.Decoder
	in *meter
}

// A meter fails once so many bytes have been read. The decoder holds a whole token.
type meter struct {
	r    io.Reader
	left int64
}

func (m *meter) Read(p []byte) (int, error) {
	if m.left < 0 {
		return 0, errors.New("an element is too long")
	}
	n, err := m.r.Read(p)
	m.left -= int64(n)
	return n, err
}

// open needs no Close. Package zip refuses a part that is longer than it says.
func (w *Workbook) open(name string, limit uint64) (part, error) {
	file := w.parts[strings.ToLower(name)]
	if file == nil {
		return part{}, damaged(fmt.Errorf("it lacks %.80q", name))
	}
	if file.UncompressedSize64 > limit {
		return part{}, fmt.Errorf("%.80q in the workbook unpacks to more than the limit of %d MiB", name, limit>>20)
	}
	r, err := file.Open()
	if err != nil {
		return part{}, damaged(err)
	}
	in := &meter{r, maxIndexSize}
	return part{xml.NewDecoder(in), in}, nil
}

func decodePart[T any](w *Workbook, name string, into *T) error {
	p, err := w.open(name, maxIndexSize)
	if err != nil {
		return err
	}
	if err := p.Decode(into); err != nil {
		return damaged(err)
	}
	return p.finish()
}

// finish reads to the end, where the checksum is tested.
func (p part) finish() error {
	if _, err := io.Copy(io.Discard, p.in.r); err != nil {
		return damaged(err)
	}
	return nil
}

// token takes the end of the part for damage, since callers stop at a closing tag.
func (p part) token() (xml.Token, error) {
	p.in.left = 8 * MaxRowSize // an escape takes up to 6 bytes
	token, err := p.RawToken()
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, damaged(err)
	}
	return token, nil
}

// text appends the text of an element up to its end, without formulas or phonetic guides.
func (p part) text(dst []byte, element string) ([]byte, error) {
	start, inText, inGuide := len(dst), false, false
	for len(dst)-start <= MaxRowSize {
		token, err := p.token()
		switch t := token.(type) {
		case nil:
			return nil, err
		case xml.StartElement:
			inText, inGuide = t.Name.Local == "t" || t.Name.Local == "v", inGuide || t.Name.Local == "rPh"
		case xml.CharData:
			if inText && !inGuide {
				dst = append(dst, t...)
			}
		case xml.EndElement:
			if t.Name.Local == element {
				return dst, nil
			}
			inText, inGuide = false, inGuide && t.Name.Local != "rPh"
		}
	}
	return nil, errLongRow
}

var errLongRow = errors.New("a row of the workbook is longer than 1 MiB")

func (w *Workbook) readShared(name string) error {
	p, err := w.open(name, MaxSheetSize)
	var all []byte
	for err == nil {
		var token xml.Token
		token, err = p.token()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			all, err = p.text(all, "si")
			w.ends = append(w.ends, uint32(len(all)))
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "sst" {
			w.shared = string(all)
			return p.finish()
		}
		if len(all)+4*len(w.ends) > MaxSharedSize {
			return fmt.Errorf("the workbook's text is past the limit of %d MiB; save the sheet as CSV", MaxSharedSize>>20)
		}
	}
	return err
}
