package vtl

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/crypto/chacha20poly1305"
)

// MaxFrameSize is the length of the longest frame, without its line ending.
const MaxFrameSize = 64 << 10

const (
	nonceSize = chacha20poly1305.NonceSizeX
	tagSize   = chacha20poly1305.Overhead
)

// A Header is the part of a frame that travels in the clear. Its flags are 0.
type Header struct {
	Device  DeviceID
	Kind    Kind
	Counter uint32
}

// A Frame has the right shape, but is not yet known to be authentic.
type Frame struct {
	Header
	nonce  []byte
	sealed []byte // the ciphertext, then the tag
	aad    []byte
}

// Tag returns the frame's authentication tag.
func (f Frame) Tag() [tagSize]byte { return [tagSize]byte(f.sealed[len(f.sealed)-tagSize:]) }

// A FrameError says why a line is no frame.
type FrameError struct {
	// OutOfRange is set if the line has a frame's shape and a value is at fault.
	OutOfRange bool
	// Device and Counter are the integers that the line claimed, if any.
	Device, Counter *int64
	Detail          string
}

func (e *FrameError) Error() string { return e.Detail }

// The members of hdr, and the largest value of each.
const (
	hdrDevice = iota
	hdrKind
	hdrCounter
	hdrFlags
)

var (
	headerNames  = [...]string{"dev_id", "msg_type", "fc", "flags"}
	headerLimits = [...]int64{math.MaxUint16, math.MaxUint8, math.MaxUint32, 0}
)

// The members of a frame that hold base64.
const (
	binNonce = iota
	binCiphertext
	binTag
)

var binaryNames = [...]string{"nonce", "ct", "tag"}

var strictBase64 = base64.StdEncoding.Strict()

// A FrameParser reads frames. It reuses its buffers, so each goroutine needs
// its own, and a Frame is good until the next call. The zero value is ready.
type FrameParser struct {
	json      jsonReader
	aad       [4]byte // here, so that opening a frame need not allocate it
	sawHeader bool
	unfit     error // the first value of the wrong type or spelling; reading goes on, to find the header
	header    [len(headerNames)]struct {
		seen, integer bool
		value         int64
	}
	binary [len(binaryNames)]struct {
		seen  bool
		value []byte
	}
}

// Parse reads one line, without its ending. Names are case-sensitive, and
// unknown members are ignored.
func (p *FrameParser) Parse(line []byte) (f Frame, bad *FrameError) {
	f, ok := p.parseUsual(line)
	if !ok {
		f, bad = p.parseAny(line)
	}
	p.aad = f.associatedData()
	f.aad = p.aad[:]
	return f, bad
}

func (p *FrameParser) parseAny(line []byte) (Frame, *FrameError) {
	p.sawHeader, p.unfit = false, nil
	clear(p.header[:])
	for i := range p.binary {
		p.binary[i].seen = false
	}
	if err := p.readShape(line); err != nil || p.unfit != nil {
		return Frame{}, p.refuse(false, noFrame+describeJSON(cmp.Or(p.unfit, err)).Error())
	}
	if err := p.checkRanges(); err != nil {
		return Frame{}, p.refuse(true, err.Error())
	}
	ciphertext := &p.binary[binCiphertext].value
	*ciphertext = append(*ciphertext, p.binary[binTag].value...)
	return Frame{
		Header: Header{
			Device:  DeviceID(p.header[hdrDevice].value),
			Kind:    Kind(p.header[hdrKind].value),
			Counter: uint32(p.header[hdrCounter].value),
		},
		nonce:  p.binary[binNonce].value,
		sealed: *ciphertext,
	}, nil
}

func (p *FrameParser) refuse(outOfRange bool, detail string) *FrameError {
	e := &FrameError{OutOfRange: outOfRange, Detail: detail}
	if f := p.header[hdrDevice]; f.integer {
		e.Device = new(f.value)
	}
	if f := p.header[hdrCounter]; f.integer {
		e.Counter = new(f.value)
	}
	return e
}

const noFrame = "the line is no frame: "

var errFrameTooLong = errors.New("it is longer than 64 KiB")

func (p *FrameParser) readShape(line []byte) error {
	if len(line) > MaxFrameSize {
		return errFrameTooLong
	}
	p.json.reset(line)
	if err := p.readObject("it", p.readMember); err != nil {
		return err
	}
	if err := p.json.end(); err != nil {
		return err
	}
	if !p.sawHeader {
		return errors.New(`the member "hdr" is missing`)
	}
	for i, f := range p.header {
		if !f.seen {
			return fmt.Errorf("the member %q of hdr is missing", headerNames[i])
		}
	}
	for i, f := range p.binary {
		if !f.seen {
			return fmt.Errorf("the member %q is missing", binaryNames[i])
		}
	}
	return nil
}

// readObject calls member with each name; member reads the value.
func (p *FrameParser) readObject(what string, member func(name []byte) error) error {
	dec := &p.json.dec
	if dec.PeekKind() != '{' {
		return errors.New(what + " is not a JSON object")
	}
	if _, err := dec.ReadToken(); err != nil {
		return err
	}
	for dec.PeekKind() != '}' {
		name, err := dec.ReadValue()
		if err != nil {
			return err
		}
		if err := member(p.json.unquote(name)); err != nil {
			return err
		}
	}
	_, err := dec.ReadToken()
	return err
}

func (p *FrameParser) readMember(name []byte) error {
	if string(name) == "hdr" {
		p.sawHeader = true
		return p.readObject("hdr", p.readHeaderMember)
	}
	i, raw, err := p.readKnown(binaryNames[:], name, '"')
	if i < 0 {
		return err
	}
	// The decoder skips line breaks, which would give one value many spellings.
	text, f := p.json.unquote(raw), &p.binary[i]
	f.value, err = strictBase64.AppendDecode(f.value[:0], text)
	if err != nil || bytes.IndexByte(text, '\n') >= 0 || bytes.IndexByte(text, '\r') >= 0 {
		p.unfit = cmp.Or(p.unfit, errors.New(binaryNames[i]+" is not padded standard base64"))
	}
	f.seen = true
	return nil
}

func (p *FrameParser) readHeaderMember(name []byte) error {
	i, raw, err := p.readKnown(headerNames[:], name, '0')
	if i < 0 {
		return err
	}
	f := &p.header[i]
	f.value, err = strconv.ParseInt(string(raw), 10, 64)
	f.seen, f.integer = true, err == nil
	return nil
}

// readKnown reads a member's value and returns the place of its name in names.
// The place is negative for an unknown or unfit member, and with an error.
func (p *FrameParser) readKnown(names []string, name []byte, want jsontext.Kind) (int, jsontext.Value, error) {
	i := slices.IndexFunc(names, func(n string) bool { return n == string(name) })
	raw, err := p.json.dec.ReadValue()
	switch {
	case err != nil || i < 0:
		return -1, nil, err
	case raw.Kind() != want:
		p.unfit = cmp.Or(p.unfit, fmt.Errorf("%s is not a JSON %s", names[i], want))
		return -1, nil, nil
	}
	return i, raw, nil
}

func (p *FrameParser) checkRanges() error {
	for i, f := range p.header {
		switch {
		case f.integer && 0 <= f.value && f.value <= headerLimits[i]:
		case i == hdrFlags:
			return errors.New("flags must be 0")
		default:
			return fmt.Errorf("%s must be an integer from 0 to %d", headerNames[i], headerLimits[i])
		}
	}
	if n := len(p.binary[binNonce].value); n != nonceSize {
		return fmt.Errorf("the nonce has %d bytes, not %d", n, nonceSize)
	}
	if n := len(p.binary[binTag].value); n != tagSize {
		return fmt.Errorf("the tag has %d bytes, not %d", n, tagSize)
	}
	return nil
}
