package mqtt

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
)

type protocol311 struct{}

func (protocol311) version() string         { return mqttconfig.Version311 }
func (protocol311) withholdsRetained() bool { return false }

func (protocol311) connect(l login, keepAlive time.Duration) outgoing {
	return &packets.ConnectPacket{
		FixedHeader:  packets.FixedHeader{MessageType: packets.Connect},
		ProtocolName: "MQTT", ProtocolVersion: 4,
		ClientIdentifier: l.clientID, Keepalive: wholeSeconds(keepAlive),
		Username: l.username, UsernameFlag: l.username != "",
		// This version has no password without a user.
		Password: []byte(l.password), PasswordFlag: l.username != "" && l.password != "",
	}
}

func (protocol311) subscribe(id uint16, filter string) outgoing {
	return &packets.SubscribePacket{
		FixedHeader: packets.FixedHeader{MessageType: packets.Subscribe, Qos: 1},
		MessageID:   id, Topics: []string{filter}, Qoss: []byte{1},
	}
}

func (protocol311) unsubscribe(id uint16, filter string) outgoing {
	return &packets.UnsubscribePacket{
		FixedHeader: packets.FixedHeader{MessageType: packets.Unsubscribe, Qos: 1},
		MessageID:   id, Topics: []string{filter},
	}
}

func (protocol311) read(r io.Reader) (incoming, error) {
	packet, err := packets.ReadPacket(r)
	if err != nil {
		return nil, err
	}
	switch p := packet.(type) {
	case *packets.ConnackPacket:
		if p.ReturnCode != packets.Accepted {
			return nil, fmt.Errorf("%w: code %d (%s)", errRefused, p.ReturnCode, packets.ConnackReturnCodes[p.ReturnCode])
		}
		return accepted{sessionPresent: p.SessionPresent}, nil
	case *packets.PublishPacket:
		return published{id: p.MessageID, qos: p.Qos, retained: p.Retain, duplicate: p.Dup, topic: p.TopicName, payload: p.Payload}, nil
	case *packets.SubackPacket:
		if len(p.ReturnCodes) != 1 {
			return nil, errUnexpected
		}
		if p.ReturnCodes[0] >= firstFailureCode {
			return answered{id: p.MessageID, refusal: errors.New("the broker refuses it")}, nil
		}
		return answered{id: p.MessageID, qos: p.ReturnCodes[0]}, nil
	case *packets.UnsubackPacket:
		return answered{id: p.MessageID}, nil
	case *packets.PubrelPacket:
		return released{p.MessageID}, nil
	case *packets.PingrespPacket:
		return pong{}, nil
	}
	return nil, errUnexpected
}

// The packets below serve both versions: MQTT 5 lets a client leave out the reason
// for a success, and what remains is the packet of 3.1.1.

func ping() outgoing       { return packets.NewControlPacket(packets.Pingreq) }
func disconnect() outgoing { return packets.NewControlPacket(packets.Disconnect) }

// acknowledgement answers a message at QoS 1 or 2. We never ask for 2, but another
// client may have done so in our session.
func acknowledgement(m published) outgoing {
	if m.qos == 2 {
		return &packets.PubrecPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Pubrec}, MessageID: m.id}
	}
	return &packets.PubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Puback}, MessageID: m.id}
}

func completion(r released) outgoing {
	return &packets.PubcompPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Pubcomp}, MessageID: r.id}
}
