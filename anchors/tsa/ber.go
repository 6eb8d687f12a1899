package tsa

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	maxDepth = 64

	indefinite = -1 // the length of an element that ends at an end-of-contents mark

	endOfContents          asn1.Tag = 0
	constructedBit         asn1.Tag = 0x20
	constructedOctetString          = asn1.OCTET_STRING | constructedBit
)

var errTruncated = errors.New("it is cut short")

// toDER rewrites one BER element with definite, minimal lengths and with its
// octet strings in one piece, which is what cryptobyte reads. It reorders
// nothing, and returns DER unchanged.
func toDER(ber []byte) ([]byte, error) {
	tag, body, rest, err := appendContents(make([]byte, 0, len(ber)), ber, 1)
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("%d stray bytes follow it", len(rest))
	}
	return wrap(body, 0, tag), nil
}

// appendContents reads the first element of ber, and appends its contents as DER.
// All levels share one buffer, so that nesting takes no memory.
func appendContents(der, ber []byte, depth int) (tag asn1.Tag, grown, rest []byte, err error) {
	if depth > maxDepth {
		return 0, nil, nil, fmt.Errorf("it nests more than %d deep", maxDepth)
	}
	tag, length, rest, err := readHeader(ber)
	switch {
	case err != nil:
		return 0, nil, nil, err
	case tag == endOfContents:
		return 0, nil, nil, errors.New("it has a stray end-of-contents mark")
	case length > len(rest):
		return 0, nil, nil, errTruncated
	case tag&constructedBit == 0:
		return tag, append(der, rest[:length]...), rest[length:], nil
	case length == indefinite:
		der, rest, err = appendChildren(der, tag, rest, true, depth+1)
	default:
		der, _, err = appendChildren(der, tag, rest[:length], false, depth+1)
		rest = rest[length:]
	}
	if tag == constructedOctetString {
		tag = asn1.OCTET_STRING
	}
	return tag, der, rest, err
}

// appendChildren reads the contents of a constructed element: up to an
// end-of-contents mark if marked is set, and otherwise all of ber.
func appendChildren(der []byte, parent asn1.Tag, ber []byte, marked bool, depth int) (grown, rest []byte, err error) {
	for marked || len(ber) > 0 {
		if marked && len(ber) >= 2 && ber[0] == 0 && ber[1] == 0 {
			return der, ber[2:], nil
		}
		var tag asn1.Tag
		start := len(der)
		switch tag, der, ber, err = appendContents(der, ber, depth); {
		case err != nil:
			return nil, nil, err
		case parent != constructedOctetString:
			der = wrap(der, start, tag)
		case tag != asn1.OCTET_STRING:
			return nil, nil, errors.New("an octet string has a piece of another type")
		}
	}
	return der, nil, nil
}

// readHeader reads a tag and a length. The contents need not be there.
func readHeader(ber []byte) (tag asn1.Tag, length int, rest []byte, err error) {
	if len(ber) < 2 {
		return 0, 0, nil, errTruncated
	}
	tag, first, rest := asn1.Tag(ber[0]), int(ber[1]), ber[2:]
	switch {
	case tag&0x1f == 0x1f:
		return 0, 0, nil, errors.New("it has a tag number above 30")
	case first < 0x80:
		return tag, first, rest, nil
	case first == 0x80 && tag&constructedBit == 0:
		return 0, 0, nil, errors.New("a primitive value has no length")
	case first == 0x80:
		return tag, indefinite, rest, nil
	case first-0x80 > len(rest):
		return 0, 0, nil, errTruncated
	}
	for _, b := range rest[:first-0x80] {
		if length >= 1<<23 { // another byte could overflow a 32-bit int
			return 0, 0, nil, errTruncated
		}
		length = length<<8 | int(b)
	}
	return tag, length, rest[first-0x80:], nil
}

func element(tag asn1.Tag, body []byte) []byte { return wrap(slices.Clone(body), 0, tag) }

// wrap makes der[start:] the contents of an element.
func wrap(der []byte, start int, tag asn1.Tag) []byte {
	length := len(der) - start
	if length < 0x80 {
		return slices.Insert(der, start, byte(tag), byte(length))
	}
	digits := bytes.TrimLeft(binary.BigEndian.AppendUint32(nil, uint32(length)), "\x00")
	return slices.Insert(der, start, append([]byte{byte(tag), 0x80 | byte(len(digits))}, digits...)...)
}
