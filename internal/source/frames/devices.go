package frames

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/table"
)

var (
	deviceColumn = []string{"dev_id", "device_id", "devid", "device"}
	saltColumn   = []string{"salt8", "salt_8", "salt"}
)

// Devices reads a table with the columns dev_id, key and salt8, the last two in
// hex. Other columns are ignored. No error quotes a cell, since in a row whose
// cells have shifted any of them may be a key.
func Devices(r io.Reader) ([]Credential, error) {
	lines, err := table.NewLines(r, "")
	if err != nil {
		return nil, err
	}
	columns := func(header []string) (id, key, salt int) {
		return column(header, deviceColumn...), column(header, "key"), column(header, saltColumn...)
	}
	t, err := table.NewReader(lines, table.Options{}, table.Hints{Only: true, IsHeader: func(cells []string) bool {
		id, key, salt := columns(cells)
		return min(id, key, salt) >= 0
	}})
	if err != nil {
		return nil, explainHeader(err, "a list of devices starts with: dev_id,key,salt8")
	}
	if err := checkNames(t.Header()); err != nil {
		return nil, err
	}
	id, key, salt := columns(t.Header().Cells)

	var list []Credential
	type listing struct {
		line int64
		Credential
	}
	listed := make(map[vtl.DeviceID]listing)
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		c, err := parseCredential(row.Cells[id], row.Cells[key], row.Cells[salt])
		if err != nil {
			return nil, lineError(row.Line, err)
		}
		if before, repeated := listed[c.Device]; !repeated {
			list, listed[c.Device] = append(list, c), listing{row.Line, c}
		} else if before.Credential != c {
			return nil, lineError(row.Line, fmt.Errorf("device %d is on line %d too, with another key or salt", c.Device, before.line))
		}
	}
	if len(list) == 0 {
		return nil, errors.New("it lists no device below its header")
	}
	return list, nil
}

func parseCredential(id, key, salt string) (c Credential, err error) {
	if c.Device, err = vtl.ParseDeviceID(wholeNumber(id)); err != nil {
		return c, errors.New("dev_id is not a whole number from 0 to 65535")
	}
	if err := decodeHex(c.Key[:], "key", key); err != nil {
		return c, err
	}
	return c, decodeHex(c.Salt[:], "salt8", salt)
}

// wholeNumber drops what a spreadsheet's number format adds to an integer. Three
// zeros stay, since they may be thousands.
func wholeNumber(cell string) string {
	for _, zeros := range []string{".0", ",0", ".00", ",00"} {
		if whole, found := strings.CutSuffix(cell, zeros); found {
			return whole
		}
	}
	return cell
}

var (
	scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
	// Ways of keeping hex from being taken for a number, or of spacing it out.
	hexDress = strings.NewReplacer("=", "", `"`, "", "'", "", "0x", "", "0X", "", " ", "", ":", "")
)

func decodeHex(dst []byte, name, cell string) error {
	digits := hexDress.Replace(cell)
	switch {
	case scientific.MatchString(cell):
		return fmt.Errorf("a spreadsheet has turned the %s into a rounded number; format the column as text and enter it again", name)
	case strings.Trim(digits, "0123456789abcdefABCDEF") != "":
		return fmt.Errorf("the %s has a character that is not a hex digit", name)
	case len(digits) < 2*len(dst) && digits != "" && strings.Trim(digits, "0123456789") == "":
		return fmt.Errorf("the %s has %d hex digits, not %d; a spreadsheet drops leading zeros unless the column is text", name, len(digits), 2*len(dst))
	case len(digits) != 2*len(dst):
		return fmt.Errorf("the %s has %d hex digits, not %d", name, len(digits), 2*len(dst))
	}
	_, err := hex.Decode(dst, []byte(digits))
	return err
}

// A Credential is what a device and the ledger share.
type Credential struct {
	Device vtl.DeviceID
	Key    vtl.Key
	Salt   vtl.Salt
}

// SharedKeys returns a warning if two devices in a list have one key.
func SharedKeys(list []Credential) (warnings []string) {
	owners := make(map[vtl.Key]vtl.DeviceID)
	for _, c := range list {
		if owner, shared := owners[c.Key]; shared {
			return []string{fmt.Sprintf("devices %d and %d share a key, so either can forge the other's frames", owner, c.Device)}
		}
		owners[c.Key] = c.Device
	}
	return nil
}

// WriteDevices writes what Devices reads.
func WriteDevices(w io.Writer, list []Credential) error {
	text := []byte("dev_id,key,salt8\n")
	for _, c := range list {
		text = fmt.Appendf(text, "%d,%x,%s\n", c.Device, c.Key[:], c.Salt)
	}
	_, err := w.Write(text)
	return err
}
