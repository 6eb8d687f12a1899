package mqtt

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/packets"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
)

type protocol5 struct{}

func (protocol5) version() string         { return mqttconfig.Version5 }
func (protocol5) withholdsRetained() bool { return true }

// packet5 gives a packet of this library the method of the other's.
type packet5 struct{ io.WriterTo }

func (p packet5) Write(w io.Writer) error {
	_, err := p.WriteTo(w)
	return err
}

func (protocol5) connect(l login, keepAlive time.Duration) outgoing {
	const never = math.MaxUint32
	return packet5{&packets.Connect{
		ProtocolName: "MQTT", ProtocolVersion: 5,
		ClientID: l.clientID, KeepAlive: wholeSeconds(keepAlive),
		Username: l.username, UsernameFlag: l.username != "",
		Password: []byte(l.password), PasswordFlag: l.password != "",
		Properties: &packets.Properties{SessionExpiryInterval: new(uint32(never)), ReceiveMaximum: new(uint16(maxWaiting))},
	}}
}

func (protocol5) subscribe(id uint16, filter string) outgoing {
	const onlyIfNew = 1
	return packet5{&packets.Subscribe{
		PacketID: id, Properties: &packets.Properties{},
		Subscriptions: []packets.SubOptions{{Topic: filter, QoS: 1, RetainHandling: onlyIfNew}},
	}}
}

func (protocol5) unsubscribe(id uint16, filter string) outgoing {
	return packet5{&packets.Unsubscribe{PacketID: id, Properties: &packets.Properties{}, Topics: []string{filter}}}
}

func (protocol5) read(r io.Reader) (incoming, error) {
	packet, err := packets.ReadPacket(r)
	if err != nil {
		return nil, err
	}
	switch p := packet.Content.(type) {
	case *packets.Connack:
		return readConnack5(p)
	case *packets.Publish:
		return published{id: p.PacketID, qos: p.QoS, retained: p.Retain, duplicate: p.Duplicate, topic: p.Topic, payload: p.Payload}, nil
	case *packets.Suback:
		return readAnswer5(p.PacketID, p.Reasons, p.Reason(0))
	case *packets.Unsuback:
		return readAnswer5(p.PacketID, p.Reasons, p.Reason(0))
	case *packets.Pubrel:
		return released{p.PacketID}, nil
	case *packets.Pingresp:
		return pong{}, nil
	case *packets.Disconnect:
		return nil, fmt.Errorf("the broker disconnected: %s", describe(p.ReasonCode, p.Reason()))
	}
	return nil, errUnexpected
}

func readConnack5(p *packets.Connack) (incoming, error) {
	switch {
	case p.ReasonCode == packets.ConnackSuccess:
		ack := accepted{sessionPresent: p.SessionPresent}
		if seconds := p.Properties.ServerKeepAlive; seconds != nil {
			ack.keepAlive = time.Duration(*seconds) * time.Second
		}
		return ack, nil
	// The low codes are those of 3.1.1.
	case p.ReasonCode < firstFailureCode, p.ReasonCode == packets.ConnackUnsupportedProtocolVersion:
		return nil, errors.New("the broker does not speak this version")
	}
	return nil, fmt.Errorf("%w: %s", errRefused, describe(p.ReasonCode, p.Reason()))
}

func readAnswer5(id uint16, codes []byte, reason string) (incoming, error) {
	if len(codes) != 1 {
		return nil, errUnexpected
	}
	if codes[0] >= firstFailureCode {
		return answered{id: id, refusal: fmt.Errorf("the broker refuses it: %s", describe(codes[0], reason))}, nil
	}
	return answered{id: id, qos: codes[0]}, nil
}

// describe keeps the name from the library's "Name - a paragraph". The broker's own
// reason string is left out, since it could repeat what we logged in with.
func describe(code byte, reason string) string {
	name, _, _ := strings.Cut(reason, " - ")
	return fmt.Sprintf("code %#02x (%s)", code, name)
}
