package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

func (r *Reader) findDeviceColumn() int {
	for _, pattern := range []*regexp.Regexp{serialName, idName, sourceName} {
		for i, p := range r.profiles {
			name := r.layout.header.cell(i)
			if !pattern.MatchString(name) || p.filled == 0 || r.IsTime(i) {
				continue
			}
			// "Sensor" may head readings, and "Serial no." the numbers of the rows.
			isReadings := strings.EqualFold(name, "sensor") && p.numbers > 0
			isIndex := pattern != idName && i == 0 && r.layout.body[0].cell(0) == "1" && r.countsRows(0)
			if !isReadings && !isIndex {
				return i
			}
		}
	}
	return -1
}

// identify gives each column its device, unless the rows name theirs.
func (p *plan) identify(r *Reader, opts Options) {
	var owners []string
	for _, c := range p.columns {
		if c.owner != "" && !slices.Contains(owners, c.owner) {
			owners = append(owners, c.owner)
		}
	}
	serials := owners
	if len(owners) == 0 {
		serials = r.facts.serials()
	}
	p.name = r.facts.one(nameFact)
	for _, row := range r.layout.preamble {
		if row.cell(0) == "TOA5" && row.cell(3) != "" {
			// One logger's tables may each have a field of the same name at the same time.
			serials, p.name = []string{strings.TrimSuffix(row.cell(3)+"/"+row.cell(7), "/")}, row.cell(1)
		}
	}
	ask := func(problem string) error {
		return &QuestionError{Flag: "device", Line: max(r.layout.header.Line, 1), Problem: problem}
	}
	switch {
	case opts.Device != "":
		p.id, p.name = opts.Device, ""
	case len(serials) == 0:
		p.idErr = ask("the file does not state its logger's serial number")
	case len(serials) > 1:
		p.name, p.idErr = "", ask(fmt.Sprintf("the file states several serial numbers, such as %.40q and %.40q, and not whose each column is", serials[0], serials[1]))
	case rounded.MatchString(serials[0]):
		p.idErr = ask(fmt.Sprintf("a spreadsheet has rounded the serial number to %.40q", serials[0]))
	default:
		p.id = serials[0]
	}
	for i := range p.columns {
		if c := &p.columns[i]; c.owner == "" || opts.Device != "" || p.device >= 0 {
			c.owner = p.id
		}
	}
}

var rounded = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)

// deviceOf returns a row's device. Some loggers write their serial in the first row only.
func (p *pass) deviceOf(row Row, owner string) (string, error) {
	if p.device < 0 {
		if owner == "" {
			return "", p.idErr
		}
		return owner, nil
	}
	switch cell := row.cell(p.device); {
	case cell == "":
		p.unnamedAt = cmp.Or(p.unnamedAt, row.Line)
	case cell != p.named:
		if err := checkText(row); err != nil {
			return "", err
		}
		p.several, p.named = p.named != "", strings.Clone(cell)
	}
	switch id := cmp.Or(p.opts.Device, p.named, owner); {
	case p.several && p.opts.Device != "":
		return "", atLine(row.Line, fmt.Errorf("the column %.40q names several devices, so one name cannot serve; leave out --device", p.layout.header.cell(p.device)))
	case p.several && p.unnamedAt != 0:
		return "", atLine(p.unnamedAt, errors.New("the row names no device, and the file has several"))
	case id == "":
		return "", &QuestionError{Flag: "device", Line: row.Line, Problem: "the row names no device"}
	case p.opts.Device == "" && strings.Contains(id, "+") && rounded.MatchString(id):
		return "", &QuestionError{Flag: "device", Line: row.Line, Problem: fmt.Sprintf("a spreadsheet has rounded the serial number to %.40q", id)}
	default:
		return id, nil
	}
}
