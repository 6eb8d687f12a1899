package vtl

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"unicode/utf8"

	"github.com/x448/float16"
)

// This file is the canonical CBOR of section 4.4. General decoders accept
// overlong integers, wide floats and unsorted keys, so the check is our own.

// Major types, in their place in an item's first byte.
const (
	majorUint   = 0 << 5
	majorNegInt = 1 << 5
	majorBytes  = 2 << 5
	majorText   = 3 << 5
	majorArray  = 4 << 5
	majorMap    = 5 << 5
	majorTag    = 6 << 5
	majorSimple = 7 << 5
	majorMask   = 7 << 5
)

// First bytes of major type 7.
const (
	cborFalse   = 0xf4
	cborTrue    = 0xf5
	cborNull    = 0xf6
	cborFloat16 = 0xf9
	cborFloat32 = 0xfa
	cborFloat64 = 0xfb
)

// maxHead is the length of the longest head.
const maxHead = 9

// maxItemDepth bounds the nesting of a record that someone else made. It leaves
// room above MaxPayloadDepth for other gateways' rules.
const maxItemDepth = 128

var errTooDeep = errors.New("nested too deep")

func appendHead(dst []byte, major byte, arg uint64) []byte {
	switch {
	case arg < 24:
		return append(dst, major|byte(arg))
	case arg <= math.MaxUint8:
		return append(dst, major|24, byte(arg))
	case arg <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(dst, major|25), uint16(arg))
	case arg <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(dst, major|26), uint32(arg))
	}
	return binary.BigEndian.AppendUint64(append(dst, major|27), arg)
}

func appendInt(dst []byte, n int64) []byte {
	if n < 0 {
		return appendHead(dst, majorNegInt, uint64(-1-n))
	}
	return appendHead(dst, majorUint, uint64(n))
}

func appendText[S string | []byte](dst []byte, s S) []byte {
	return append(appendHead(dst, majorText, uint64(len(s))), s...)
}

// appendFloat writes a finite f in the shortest width that keeps its value.
func appendFloat(dst []byte, f float64) []byte {
	single := float32(f)
	if float64(single) != f {
		return binary.BigEndian.AppendUint64(append(dst, cborFloat64), math.Float64bits(f))
	}
	if half := float16.Fromfloat32(single); half.Float32() == single {
		return binary.BigEndian.AppendUint16(append(dst, cborFloat16), half.Bits())
	}
	return binary.BigEndian.AppendUint32(append(dst, cborFloat32), math.Float32bits(single))
}

// A head is the start of an item: its first byte and the argument that follows.
type head struct {
	first byte
	arg   uint64
	size  int
}

func (h head) major() byte { return h.first & majorMask }

// float returns the value of a head that is a whole floating-point item.
func (h head) float() float64 {
	switch h.first {
	case cborFloat16:
		return float64(float16.Frombits(uint16(h.arg)).Float32())
	case cborFloat32:
		return float64(math.Float32frombits(uint32(h.arg)))
	}
	return math.Float64frombits(h.arg)
}

// readHead reads the head at the start of b and refuses any but the shortest.
func readHead(b []byte) (head, error) {
	if len(b) == 0 {
		return head{}, io.ErrUnexpectedEOF
	}
	h := head{first: b[0], arg: uint64(b[0] &^ majorMask), size: 1}
	var least uint64 // that needs this width
	switch {
	case h.arg < 24:
		return h, nil
	case h.arg > 27:
		return head{}, errors.New("an indefinite length or a reserved byte")
	case h.arg == 24 && len(b) > 1:
		h.arg, h.size, least = uint64(b[1]), 2, 24
	case h.arg == 25 && len(b) > 2:
		h.arg, h.size, least = uint64(binary.BigEndian.Uint16(b[1:])), 3, 1<<8
	case h.arg == 26 && len(b) > 4:
		h.arg, h.size, least = uint64(binary.BigEndian.Uint32(b[1:])), 5, 1<<16
	case h.arg == 27 && len(b) > 8:
		h.arg, h.size, least = binary.BigEndian.Uint64(b[1:]), 9, 1<<32
	default:
		return head{}, io.ErrUnexpectedEOF
	}
	if h.arg < least && h.major() != majorSimple {
		return head{}, errors.New("an integer or length not in its shortest form")
	}
	return h, nil
}

// CutItem splits the canonical CBOR item at the start of b from what follows.
// If b ends inside the item, the error is io.ErrUnexpectedEOF.
func CutItem(b []byte) (item, rest []byte, err error) {
	n, err := scanItem(b, maxItemDepth)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, nil, err
	case err != nil:
		return nil, nil, fmt.Errorf("not canonical CBOR at byte %d: %w", n, err)
	}
	return b[:n:n], b[n:], nil
}

// scanItem returns the length of the canonical item at the start of b, which
// may open depth containers, or the offset of what is wrong with it.
func scanItem(b []byte, depth int) (int, error) {
	h, err := readHead(b)
	if err != nil {
		return 0, err
	}
	switch h.major() {
	case majorUint, majorNegInt:
		return h.size, nil
	case majorBytes, majorText:
		if h.arg > uint64(len(b)-h.size) {
			return 0, io.ErrUnexpectedEOF
		}
		end := h.size + int(h.arg)
		if h.major() == majorText && !utf8.Valid(b[h.size:end]) {
			return 0, errors.New("text that is not UTF-8")
		}
		return end, nil
	case majorArray, majorMap:
		return scanContainer(b, h, depth)
	case majorTag:
		return 0, errors.New("a tag")
	}
	if err := checkSimple(h); err != nil {
		return 0, err
	}
	return h.size, nil
}

func scanContainer(b []byte, h head, depth int) (int, error) {
	if depth == 0 {
		return 0, errTooDeep
	}
	at := h.size
	var lastKey []byte
	for range h.arg {
		if h.major() == majorMap {
			n := shortText(b[at:])
			if n == 0 {
				var err error
				if n, err = scanItem(b[at:], depth-1); err != nil {
					return at + n, err
				}
			}
			key := b[at : at+n]
			if key[0]&majorMask != majorText {
				return at, errors.New("a map key that is not text")
			}
			// A key's head holds its length, so bytewise order is length-first.
			if len(lastKey) >= len(key) && bytes.Compare(lastKey, key) >= 0 {
				return at, errors.New("a map key repeated or out of order")
			}
			lastKey, at = key, at+n
		}
		n, err := scanItem(b[at:], depth-1)
		at += n
		if err != nil {
			return at, err
		}
	}
	return at, nil
}

// shortText returns the length of the item at the start of b if that is a little
// ASCII text, as most keys are, and otherwise 0.
func shortText(b []byte) int {
	if len(b) == 0 || b[0]-majorText >= 24 || int(b[0]-majorText) >= len(b) {
		return 0
	}
	n, all := 1+int(b[0]-majorText), byte(0)
	for _, c := range b[1:n] {
		all |= c
	}
	if all >= utf8.RuneSelf {
		return 0
	}
	return n
}

func checkSimple(h head) error {
	switch h.first {
	case cborFalse, cborTrue, cborNull:
		return nil
	case cborFloat16, cborFloat32, cborFloat64:
		f := h.float()
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return errors.New("NaN or an infinity")
		}
		var shortest [maxHead]byte
		if len(appendFloat(shortest[:0], f)) != h.size {
			return errors.New("a float not in its shortest form")
		}
		return nil
	}
	return errors.New("a simple value other than true, false or null")
}
