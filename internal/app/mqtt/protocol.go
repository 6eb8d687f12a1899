package mqtt

import (
	"errors"
	"io"
	"time"
)

// A protocol is what differs between the versions of MQTT.
type protocol interface {
	version() string
	// withholdsRetained reports whether a repeated subscription brings no retained messages.
	withholdsRetained() bool

	connect(l login, keepAlive time.Duration) outgoing
	subscribe(id uint16, filter string) outgoing
	unsubscribe(id uint16, filter string) outgoing
	// read returns the next packet. A refused CONNECT and a DISCONNECT are errors.
	read(r io.Reader) (incoming, error)
}

type login struct{ clientID, username, password string }

// An outgoing packet writes itself.
type outgoing interface{ Write(w io.Writer) error }

// An incoming packet is one of the types below.
type incoming interface{ isIncoming() }

type (
	// accepted is a CONNACK that lets us in.
	accepted struct {
		sessionPresent bool
		keepAlive      time.Duration // zero unless the broker sets one
	}
	// published is a PUBLISH.
	published struct {
		id                  uint16
		qos                 byte
		retained, duplicate bool
		topic               string
		payload             []byte
	}
	// answered is a SUBACK or an UNSUBACK, for one filter.
	answered struct {
		id      uint16
		qos     byte // that a SUBACK grants
		refusal error
	}
	// released is a PUBREL.
	released struct{ id uint16 }
	// pong is a PINGRESP.
	pong struct{}
)

func (accepted) isIncoming()  {}
func (published) isIncoming() {}
func (answered) isIncoming()  {}
func (released) isIncoming()  {}
func (pong) isIncoming()      {}

var (
	// errRefused marks a CONNECT that the broker understood, so that another version would not help.
	errRefused    = errors.New("the broker refuses the connection")
	errUnexpected = errors.New("the broker sent a packet that MQTT does not allow here")
)

// firstFailureCode is the lowest code that refuses a filter, in both versions.
const firstFailureCode = 0x80

// wholeSeconds rounds up, since a keep-alive of zero would mean none.
func wholeSeconds(d time.Duration) uint16 { return uint16((d + time.Second - 1) / time.Second) }
