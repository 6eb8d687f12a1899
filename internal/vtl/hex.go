package vtl

import "encoding/binary"

// A day's leaves are written in hex three times over, so this file converts digests
// eight digits at a time. A fuzz test holds it to encoding/hex.

const eachByte = 0x0101010101010101

// hexOf returns the eight lowercase digits of n.
func hexOf(n uint32) uint64 {
	x := uint64(n)
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & (0x0f * eachByte)
	letters := (x + 6*eachByte) >> 4 & eachByte
	return x + '0'*eachByte + letters*('a'-'0'-10)
}

// valueOf is the inverse of hexOf, and gives nonsense for what that never returns.
func valueOf(digits uint64) uint32 {
	letters := digits >> 6 & eachByte
	x := (digits + 9*letters) & (0x0f * eachByte)
	x = (x | x>>4) & 0x00ff00ff00ff00ff
	x = (x | x>>8) & 0x0000ffff0000ffff
	return uint32(x | x>>16)
}

func (d *Digest) appendHex(dst []byte) []byte {
	for i := 0; i < len(d); i += 4 {
		dst = binary.BigEndian.AppendUint64(dst, hexOf(binary.BigEndian.Uint32(d[i:])))
	}
	return dst
}

// readHex reports whether text is what appendHex gives for some digest, and sets d to that.
func (d *Digest) readHex(text []byte) bool {
	if len(text) != hexSize {
		return false
	}
	for i := 0; i < len(d); i += 4 {
		digits := binary.BigEndian.Uint64(text[2*i:])
		n := valueOf(digits)
		if hexOf(n) != digits {
			return false
		}
		binary.BigEndian.PutUint32(d[i:], n)
	}
	return true
}
