package site

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// An ImportedTable is what was understood of a logger's file.
type ImportedTable struct {
	// Zone is the one that its times were read in, or empty if each gives its own.
	Zone    string        `json:"zone"`
	Devices []TableDevice `json:"devices"`
	// LeftOut names the columns that are no fields: a row's number, or its time over again.
	LeftOut []string `json:"left_out"`
	// Document is the ID under which the ledger keeps the file.
	Document string `json:"doc_id"`
}

// A TableDevice is one logger in a table.
type TableDevice struct {
	ID     string       `json:"id"`
	Name   string       `json:"name"`
	Fields []TableField `json:"fields"`
	Rows   uint64       `json:"rows"`
	First  scrolls.Time `json:"first"`
	Last   scrolls.Time `json:"last"`
}

// A TableField is a column of readings.
type TableField struct {
	Name string `json:"name"`
	Unit string `json:"unit"` // empty unless the file states it
}

func describeTable(t *table.Table, file scrolls.Digest) *ImportedTable {
	out := &ImportedTable{Zone: t.Zone, LeftOut: t.LeftOut, Document: "table/" + file.String()}
	for _, d := range t.Devices {
		device := TableDevice{ID: d.ID, Name: cmp.Or(d.Name, d.ID), Rows: d.Rows, First: vtl.TimeOf(d.First), Last: vtl.TimeOf(d.Last)}
		for _, f := range d.Fields {
			device.Fields = append(device.Fields, TableField{Name: f.Name, Unit: f.Unit})
		}
		out.Devices = append(out.Devices, device)
	}
	return out
}

// A QuestionError is a refusal that an option of the import would settle.
type QuestionError = table.QuestionError

// ChangeZoneFlag is the QuestionError.Flag that ImportRequest.ChangeZone answers.
const ChangeZoneFlag = "change-zone"

// plainZone gives UTC one name.
func plainZone(zone string) string {
	if slices.Contains([]string{"+00:00", "-00:00", "Etc/UTC", "GMT", "Etc/GMT"}, zone) {
		return "UTC"
	}
	return zone
}

// category is that of the table's document, which so remembers how the file was read.
func (t *ImportedTable) category() string {
	if t.Zone == "" {
		return "Logger's file"
	}
	return "Logger's file, with times in " + plainZone(t.Zone)
}

// checkZones refuses a table whose file or device was read in another zone before. The same
// rows would come again at other times, and be taken for new.
func (s *Site) checkZones(files []*stagedFile) error {
	devices, err := s.ledger.Devices()
	if err != nil {
		return err
	}
	zones := make(map[string]string) // by outside ID
	for _, d := range devices {
		if d.Binding != nil && d.Binding.Source == relay.Table {
			zones[d.Binding.ID] = d.Binding.Zone
		}
	}
	for _, f := range files {
		t := f.Table
		if t == nil || t.Zone == "" {
			continue
		}
		for _, d := range t.Devices {
			if before := zones[d.ID]; before != "" && plainZone(before) != plainZone(t.Zone) {
				return zoneChanged(f.Name, fmt.Sprintf("its times would be read in %s, but those of the device %q were read in %s before", t.Zone, d.ID, before))
			}
			zones[d.ID] = t.Zone
		}
		kept, err := s.ledger.Document(t.Document)
		if err == nil && kept.Category != t.category() {
			return zoneChanged(f.Name, fmt.Sprintf("its times would be read in %s, but it was imported before as %q", t.Zone, kept.Category))
		} else if err != nil && !errors.Is(err, scrolls.ErrNoDocument) {
			return err
		}
	}
	return nil
}

func zoneChanged(file, problem string) error {
	message := fmt.Sprintf("%s: %s; give that zone with --zone, or --%s if the logger's clock was set to another", filepath.Base(file), problem, ChangeZoneFlag)
	return &RefusalError{Conflict, message, &QuestionError{Flag: ChangeZoneFlag, Problem: problem}}
}

// tablePartSize bounds the memory that keeping a table takes. A logger's file is far smaller.
const tablePartSize = 16 << 20

// keepTable keeps a table's bytes as a document, and any that do not fit as further ones.
func (s *Site) keepTable(f *stagedFile, by scrolls.Request) error {
	for part := int64(0); part*tablePartSize < f.bytes.Size(); part++ {
		doc := scrolls.NewDocument{ID: f.Table.Document, Filename: shorten(textfile.Printable(filepath.Base(f.Name))), Category: f.Table.category()}
		if part > 0 {
			doc.ID += fmt.Sprint("/part-", part+1)
		}
		_, err := s.ledger.Document(doc.ID)
		if errors.Is(err, scrolls.ErrNoDocument) {
			doc.Content = make([]byte, min(tablePartSize, f.bytes.Size()-part*tablePartSize))
			if _, err = io.ReadFull(io.NewSectionReader(f.bytes, part*tablePartSize, tablePartSize), doc.Content); err == nil {
				_, _, err = s.ledger.AddDocument(doc, by)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// shownDevices is how many of a table's devices are described to a person.
const shownDevices = 20

// FirstDevices returns those that are worth showing.
func (t *ImportedTable) FirstDevices() []TableDevice {
	return t.Devices[:min(len(t.Devices), shownDevices)]
}

// MoreDevices counts the rest.
func (t *ImportedTable) MoreDevices() int { return max(0, len(t.Devices)-shownDevices) }
