package vtl

import "bytes"

// This file reads the usual spelling of a frame and of a payload, at a fraction of
// the cost of a JSON decoder. It refuses nothing: all else goes to the full parsers,
// and fuzz tests hold it to their results.

// A cursor is the text that is left. It is nil once anything has failed to match.
type cursor []byte

func (c *cursor) skip(literal string) bool {
	ok := len(*c) >= len(literal) && string((*c)[:len(literal)]) == literal
	if ok {
		*c = (*c)[len(literal):]
	}
	return ok
}

func (c *cursor) need(literal string) {
	if !c.skip(literal) {
		*c = nil
	}
}

func (c *cursor) take(n int) []byte {
	taken := (*c)[:n]
	*c = (*c)[n:]
	return taken
}

// digitsFrom returns where the run of digits that starts at i ends.
func (c cursor) digitsFrom(i int) int {
	for i < len(c) && c[i]-'0' <= 9 {
		i++
	}
	return i
}

// whole reads a literal, and then a JSON integer from 0 to limit.
func (c *cursor) whole(before string, limit int64) (n int64) {
	c.need(before)
	digits := c.take(min(c.digitsFrom(0), len("4294967295")))
	for _, digit := range digits {
		n = 10*n + int64(digit-'0')
	}
	if len(digits) == 0 || len(digits) > 1 && digits[0] == '0' || n > limit {
		*c = nil
	}
	return n
}

// base64 reads a literal, and appends what the text up to the next quote decodes to.
func (c *cursor) base64(dst []byte, before string) []byte {
	c.need(before)
	text := c.take(max(bytes.IndexByte(*c, '"'), 0))
	out, err := strictBase64.AppendDecode(dst, text)
	if err != nil || strictBase64.EncodedLen(len(out)-len(dst)) != len(text) { // it skips line breaks
		*c = nil
	}
	return out
}

// parseUsual reads a frame that is spelt as Seal writes it.
func (p *FrameParser) parseUsual(line []byte) (f Frame, ok bool) {
	if len(line) > MaxFrameSize {
		return Frame{}, false
	}
	c := cursor(line)
	f.Device = DeviceID(c.whole(`{"hdr":{"dev_id":`, headerLimits[hdrDevice]))
	f.Kind = Kind(c.whole(`,"msg_type":`, headerLimits[hdrKind]))
	f.Counter = uint32(c.whole(`,"fc":`, headerLimits[hdrCounter]))
	f.nonce = c.base64(p.binary[binNonce].value[:0], `,"flags":0},"nonce":"`)
	ciphertext := c.base64(p.binary[binCiphertext].value[:0], `","ct":"`)
	f.sealed = c.base64(ciphertext, `","tag":"`)
	p.binary[binNonce].value, p.binary[binCiphertext].value = f.nonce, f.sealed
	return f, string(c) == `"}` && len(f.nonce) == nonceSize && len(f.sealed)-len(ciphertext) == tagSize
}

// text reads the rest of a string of printable ASCII with no escape.
func (c *cursor) text() []byte {
	n := 0
	for _, b := range *c {
		if b-' ' > '~'-' ' || b == '"' || b == '\\' {
			break
		}
		n++
	}
	text := c.take(n)
	c.need(`"`)
	return text
}

// number reads a JSON number with no exponent, or returns nil.
func (c *cursor) number() []byte {
	start := 0
	if len(*c) > 0 && (*c)[0] == '-' {
		start = 1
	}
	end := c.digitsFrom(start)
	if end == start || end > start+1 && (*c)[start] == '0' {
		return nil
	}
	if end < len(*c) && (*c)[end] == '.' && c.digitsFrom(end+1) > end+1 {
		end = c.digitsFrom(end + 1)
	}
	return c.take(end)
}

// exactDigits is how many digits a float64 always holds exactly.
const exactDigits = 15

// appendShortNumber is appendNumber for what number returns, up to exactDigits. The
// digits and the power of ten are exact, so their quotient is rounded correctly.
func appendShortNumber(dst, number []byte) []byte {
	sign, digits, scale := int64(1), int64(0), int64(0)
	for _, c := range number {
		switch c {
		case '-':
			sign = -1
		case '.':
			scale = 1
		default:
			digits, scale = 10*digits+int64(c-'0'), 10*scale
		}
	}
	if scale == 0 {
		return appendInt(dst, sign*digits)
	}
	return appendFloat(dst, float64(digits)/float64(sign*scale))
}

// appendScalar reads a value that is no object or array.
func (c *cursor) appendScalar(dst []byte) []byte {
	if number := c.number(); number != nil {
		if len(number) <= exactDigits {
			return appendShortNumber(dst, number)
		}
		if out, err := appendNumber(dst, number); err == nil {
			return out
		}
		*c = nil
	}
	switch {
	case c.skip(`"`):
		return appendText(dst, c.text())
	case c.skip("true"):
		return append(dst, cborTrue)
	case c.skip("false"):
		return append(dst, cborFalse)
	}
	c.need("null")
	return append(dst, cborNull)
}

// appendUsual encodes a flat JSON object, with at most a space after each colon and comma.
func (e *PayloadEncoder) appendUsual(dst, plaintext []byte) (out []byte, ok bool) {
	c, start := cursor(plaintext), len(dst)
	e.members = e.members[:0]
	c.need("{")
	for more := true; more; more = c.skip(", ") || c.skip(",") {
		m := member{key: len(dst) - start}
		c.need(`"`)
		dst = appendText(dst, c.text())
		c.need(":")
		c.skip(" ")
		m.value = len(dst) - start
		dst = c.appendScalar(dst)
		m.end = len(dst) - start
		e.members = append(e.members, m)
	}
	if string(c) != "}" {
		return nil, false
	}
	dst = e.sortMembers(dst, start, e.members)
	for i, m := range e.members[1:] {
		if bytes.Equal(e.key(m), e.key(e.members[i])) {
			return nil, false
		}
	}
	return dst, true
}
