package vtl

import (
	"bytes"
	"encoding/hex"
	"iter"
	"math/big"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// This file shows canonical items to people. Its input has passed CutItem.

// Members yields each name and value of a canonical map, and nothing for any
// other item.
func Members(item []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		h, err := readHead(item)
		if err != nil || h.major() != majorMap {
			return
		}
		rest := item[h.size:]
		for range h.arg {
			var key, value []byte
			if key, rest, err = CutItem(rest); err != nil {
				return
			}
			if value, rest, err = CutItem(rest); err != nil || !yield(contents(key), value) {
				return
			}
		}
	}
}

// contents returns what a text or byte string holds.
func contents(item []byte) []byte {
	h, _ := readHead(item) // canonical
	return item[h.size:]
}

// AppendJSON appends a canonical item as JSON, for reading only. A float keeps
// a fraction or an exponent, so that 22.0 differs from 22. JSON has no byte
// strings, so one appears as the text h'00ff'.
func AppendJSON(dst, item []byte) []byte {
	dst, _ = appendJSON(dst, item)
	return dst
}

func appendJSON(dst, b []byte) (out, rest []byte) {
	h, _ := readHead(b) // canonical
	b = b[h.size:]
	switch h.major() {
	case majorUint:
		return strconv.AppendUint(dst, h.arg, 10), b
	case majorNegInt:
		n := new(big.Int).SetUint64(h.arg)
		return n.Not(n).Append(dst, 10), b
	case majorBytes:
		return append(hex.AppendEncode(append(dst, `"h'`...), b[:h.arg]), `'"`...), b[h.arg:]
	case majorText:
		dst, _ = jsontext.AppendQuote(dst, b[:h.arg]) // canonical text is UTF-8
		return dst, b[h.arg:]
	case majorArray, majorMap:
		return appendJSONContainer(dst, b, h)
	}
	switch h.first {
	case cborFalse, cborTrue:
		return strconv.AppendBool(dst, h.first == cborTrue), b
	case cborNull:
		return append(dst, "null"...), b
	}
	start := len(dst)
	if dst = jsontext.AppendFloat(dst, h.float(), 64); !bytes.ContainsAny(dst[start:], ".e") {
		dst = append(dst, ".0"...)
	}
	return dst, b
}

func appendJSONContainer(dst, b []byte, h head) (out, rest []byte) {
	brackets := "[]"
	if h.major() == majorMap {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	for i := range h.arg {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst, b = appendJSON(dst, b)
		if h.major() == majorMap {
			dst, b = appendJSON(append(dst, ':'), b)
		}
	}
	return append(dst, brackets[1]), b
}

// IsMap reports whether an item is a map. Nil is no item.
func IsMap(item []byte) bool { return len(item) > 0 && item[0]&majorMask == majorMap }
