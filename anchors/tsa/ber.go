package tsa

import (
	"errors"
	"fmt"
	"math/bits"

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
	tag, body, rest, err := readElement(ber, 1)
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("%d stray bytes follow it", len(rest))
	}
	return appendElement(nil, tag, body), nil
}

// readElement reads the first element of ber, and returns its contents as DER.
func readElement(ber []byte, depth int) (tag asn1.Tag, body, rest []byte, err error) {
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
		return tag, rest[:length], rest[length:], nil
	case length == indefinite:
		body, rest, err = readChildren(tag, rest, true, depth+1)
	default:
		body, _, err = readChildren(tag, rest[:length], false, depth+1)
		rest = rest[length:]
	}
	if tag == constructedOctetString {
		tag = asn1.OCTET_STRING
	}
	return tag, body, rest, err
}

// readChildren reads the contents of a constructed element: up to an
// end-of-contents mark if marked is set, and otherwise all of ber.
func readChildren(parent asn1.Tag, ber []byte, marked bool, depth int) (body, rest []byte, err error) {
	for marked || len(ber) > 0 {
		if marked && len(ber) >= 2 && ber[0] == 0 && ber[1] == 0 {
			return body, ber[2:], nil
		}
		tag, child, rest, err := readElement(ber, depth)
		switch {
		case err != nil:
			return nil, nil, err
		case parent != constructedOctetString:
			body = appendElement(body, tag, child)
		case tag == asn1.OCTET_STRING:
			body = append(body, child...)
		default:
			return nil, nil, errors.New("an octet string has a piece of another type")
		}
		ber = rest
	}
	return body, nil, nil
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

func appendElement(der []byte, tag asn1.Tag, body []byte) []byte {
	der = append(der, byte(tag))
	if len(body) < 0x80 {
		return append(append(der, byte(len(body))), body...)
	}
	size := (bits.Len(uint(len(body))) + 7) / 8
	der = append(der, 0x80|byte(size))
	for i := size - 1; i >= 0; i-- {
		der = append(der, byte(len(body)>>(8*i)))
	}
	return append(der, body...)
}
