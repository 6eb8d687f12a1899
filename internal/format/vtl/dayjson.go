package vtl

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// This file has the JSON projections of a day and of a batch. Both are written
// in the form of RFC 8785, and checked in any layout, as streams.

// WriteJSON writes the day's JSON projection.
func (d *Day) WriteJSON(w io.Writer) error {
	out := bufio.NewWriterSize(w, streamBuffer)
	fmt.Fprint(out, `{"batches":[`)
	for i, b := range d.Batches {
		if i > 0 {
			fmt.Fprint(out, ",")
		}
		b.writeJSON(out)
	}
	fmt.Fprintf(out, `],"date":"%s","day_root":"%s","prev_day_root":"%s","site_id":%s,"version":%d}`,
		d.Date, d.Root, d.PrevRoot, quote(d.Site), dayVersion)
	return out.Flush()
}

// WriteJSON writes the batch's block projection.
func (b Batch) WriteJSON(w io.Writer) error {
	out := bufio.NewWriterSize(w, streamBuffer)
	b.writeJSON(out)
	return out.Flush()
}

func (b Batch) writeJSON(out *bufio.Writer) {
	fmt.Fprintf(out, `{"batch_id":%s,"count":%d,"day":"%s","leaf_hashes":[`, quote(b.ID), b.Count, b.Date)
	for i := range b.Leaves {
		buf := out.AvailableBuffer()
		if i > 0 {
			buf = append(buf, ',')
		}
		if _, err := out.Write(append(hex.AppendEncode(append(buf, '"'), b.Leaves[i][:]), '"')); err != nil {
			return // Flush reports it
		}
	}
	fmt.Fprintf(out, `],"merkle_root":"%s","site_id":%s,"version":%d}`, b.Root, quote(b.Site), dayVersion)
}

func quote(s string) []byte {
	quoted, _ := jsontext.AppendQuote(nil, s) // an artifact's text is UTF-8
	return quoted
}

// MaxJSONSize bounds a projection of d, with room for generous indenting.
func (d *Day) MaxJSONSize() int64 {
	size := int64(streamBuffer)
	for _, b := range d.Batches {
		size += 16*maxDayText + 4*hexSize*int64(len(b.Leaves))
	}
	return size
}

// CheckJSON checks that r holds a JSON projection of the day, and nothing more.
func (d *Day) CheckJSON(r io.Reader) error {
	return matchJSON(r, matchObject(map[string]matcher{
		"batches":       matchArray(len(d.Batches), func(dec *jsontext.Decoder, i int) error { return d.Batches[i].matcher()(dec) }),
		"date":          matchText(d.Date.String()),
		"day_root":      matchText(d.Root.String()),
		"prev_day_root": matchText(d.PrevRoot.String()),
		"site_id":       matchText(d.Site),
		"version":       matchUint(dayVersion),
	}))
}

// CheckJSON checks that r holds a block projection of the batch, and nothing more.
func (b Batch) CheckJSON(r io.Reader) error { return matchJSON(r, b.matcher()) }

func (b Batch) matcher() matcher {
	var want [hexSize]byte
	return matchObject(map[string]matcher{
		"batch_id": matchText(b.ID),
		"count":    matchUint(b.Count),
		"day":      matchText(b.Date.String()),
		"leaf_hashes": matchArray(len(b.Leaves), func(dec *jsontext.Decoder, i int) error {
			hex.Encode(want[:], b.Leaves[i][:])
			return readText(dec, want[:])
		}),
		"merkle_root": matchText(b.Root.String()),
		"site_id":     matchText(b.Site),
		"version":     matchUint(dayVersion),
	})
}

// A matcher reads the next value and returns errDiffers unless it is the one
// expected.
type matcher func(*jsontext.Decoder) error

var errDiffers = errors.New("differs from the day artifact")

func matchJSON(r io.Reader, match matcher) error {
	dec := jsontext.NewDecoder(bufio.NewReaderSize(r, streamBuffer))
	err := match(dec)
	if errors.Is(err, errDiffers) {
		return fmt.Errorf("it %w at %.80q", err, dec.StackPointer())
	}
	if err == nil {
		if _, err = dec.ReadToken(); errors.Is(err, io.EOF) {
			return nil
		}
		return errors.New("more text follows the object")
	}
	if errors.Is(err, io.EOF) {
		return errors.New("it is empty")
	}
	return describeJSON(err)
}

func readKind(dec *jsontext.Decoder, want jsontext.Kind) (jsontext.Token, error) {
	token, err := dec.ReadToken()
	if err == nil && token.Kind() != want {
		err = errDiffers
	}
	return token, err
}

func readText(dec *jsontext.Decoder, want []byte) error {
	token, err := readKind(dec, '"')
	if err == nil && token.String() != string(want) {
		err = errDiffers
	}
	return err
}

func matchText(want string) matcher {
	return func(dec *jsontext.Decoder) error { return readText(dec, []byte(want)) }
}

func matchUint(want uint64) matcher {
	return func(dec *jsontext.Decoder) error {
		token, err := readKind(dec, '0')
		if err == nil && token.String() != strconv.FormatUint(want, 10) {
			err = errDiffers
		}
		return err
	}
}

func matchArray(length int, element func(dec *jsontext.Decoder, i int) error) matcher {
	return func(dec *jsontext.Decoder) error {
		_, err := readKind(dec, '[')
		for i := 0; i < length && err == nil; i++ {
			err = element(dec, i)
		}
		if err == nil {
			_, err = readKind(dec, ']')
		}
		return err
	}
}

// matchObject relies on the decoder to refuse a repeated name.
func matchObject(members map[string]matcher) matcher {
	return func(dec *jsontext.Decoder) error {
		if _, err := readKind(dec, '{'); err != nil {
			return err
		}
		for range members {
			name, err := readKind(dec, '"')
			if err != nil {
				return err
			}
			match, ok := members[name.String()]
			if !ok {
				return errDiffers
			}
			if err := match(dec); err != nil {
				return err
			}
		}
		_, err := readKind(dec, '}')
		return err
	}
}

// BatchID returns the batch_id in a block projection.
func BatchID(r io.Reader) (string, error) {
	dec := jsontext.NewDecoder(r)
	_, err := readKind(dec, '{')
	for err == nil {
		var name jsontext.Token
		if name, err = readKind(dec, '"'); err != nil {
			break
		}
		if name.String() == "batch_id" {
			if id, err := readKind(dec, '"'); err == nil {
				return id.String(), nil
			}
			break
		}
		err = dec.SkipValue()
	}
	return "", errors.New("it is not a JSON object with a batch_id")
}
