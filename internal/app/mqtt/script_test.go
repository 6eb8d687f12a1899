package mqtt

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// The first bytes of packets, from section 2.1 of the specification. The scripted
// broker spells its packets itself, so that it shares no mistake with the libraries.
const (
	typeConnect     = 0x10
	typeConnack     = 0x20
	typePublish     = 0x30
	typePuback      = 0x40
	typePubrec      = 0x50
	typePubrel      = 0x62
	typePubcomp     = 0x70
	typeSubscribe   = 0x82
	typeSuback      = 0x90
	typeUnsubscribe = 0xa2
	typeUnsuback    = 0xb0
	typePingreq     = 0xc0
	typePingresp    = 0xd0
	typeDisconnect  = 0xe0

	flagRetain, flagQoS0, flagQoS1, flagQoS2, flagDuplicate = 1, 0, 2, 4, 8
)

// A script is a broker on loopback that does what its test says, step by step.
type script struct {
	t        *testing.T
	url      string
	listener *net.TCPListener
}

func newScript(t *testing.T) script {
	listener := Must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))(t)
	t.Cleanup(func() { OK(t, listener.Close()) })
	OK(t, listener.SetDeadline(time.Now().Add(time.Minute)))
	return script{t, "mqtt://" + listener.Addr().String(), listener}
}

// A peer is the broker's end of one connection.
type peer struct {
	t       *testing.T
	conn    net.Conn
	in      *bufio.Reader
	version string
}

// accept takes a connection and its CONNECT, which must be of the given version.
func (s script) accept(version string) *peer {
	s.t.Helper()
	conn := Must(s.listener.Accept())(s.t)
	p := &peer{t: s.t, conn: conn, in: bufio.NewReader(conn), version: version}
	s.t.Cleanup(p.close)
	OK(s.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	connect := p.expect(typeConnect)
	Equal(s.t, "protocol level", connect[6], map[string]byte{mqttconfig.Version5: 5, mqttconfig.Version311: 4}[version])
	return p
}

// admit accepts a connection, and grants QoS 1 for each filter.
func (s script) admit(version string, sessionPresent byte, filters ...string) *peer {
	s.t.Helper()
	p := s.accept(version)
	p.send(typeConnack, []byte{sessionPresent, 0}, p.noProperties())
	for _, filter := range filters {
		p.suback(filter, 1)
	}
	return p
}

func (p *peer) close() { _ = p.conn.Close() } // it may be closed already

func (p *peer) noProperties() []byte {
	if p.version == mqttconfig.Version5 {
		return []byte{0}
	}
	return nil
}

func (p *peer) send(first byte, parts ...[]byte) {
	p.t.Helper()
	body := slices.Concat(parts...)
	Must(p.conn.Write(append(binary.AppendUvarint([]byte{first}, uint64(len(body))), body...)))(p.t)
}

// expect returns the body of the next packet. It passes over pings unless it expects one.
func (p *peer) expect(want byte) []byte {
	p.t.Helper()
	for {
		first := Must(p.in.ReadByte())(p.t)
		body := make([]byte, Must(binary.ReadUvarint(p.in))(p.t))
		Must(io.ReadFull(p.in, body))(p.t)
		if first != typePingreq || want == typePingreq {
			Equal(p.t, "packet type", first, want)
			return body
		}
	}
}

// request reads a SUBSCRIBE or an UNSUBSCRIBE for filter, and returns its ID.
func (p *peer) request(kind byte, filter string) (id []byte) {
	p.t.Helper()
	body := p.expect(kind)
	want := slices.Concat(p.noProperties(), text(filter))
	if kind == typeSubscribe {
		// QoS 1, and in MQTT 5 retained messages only for a new subscription.
		want = append(want, map[string]byte{mqttconfig.Version5: 0x11, mqttconfig.Version311: 0x01}[p.version])
	}
	Equal(p.t, "request", string(body[2:]), string(want))
	return body[:2]
}

func (p *peer) suback(filter string, code byte) {
	p.t.Helper()
	p.send(typeSuback, p.request(typeSubscribe, filter), p.noProperties(), []byte{code})
}

func (p *peer) unsuback(id []byte, code byte) {
	p.t.Helper()
	if p.version == mqttconfig.Version5 {
		id = slices.Concat(id, []byte{0, code})
	}
	p.send(typeUnsuback, id)
}

func (p *peer) publish(flags, id byte, topic, payload string) {
	p.t.Helper()
	header := text(topic)
	if flags&(flagQoS1|flagQoS2) != 0 {
		header = append(header, 0, id)
	}
	p.send(typePublish|flags, header, p.noProperties(), []byte(payload))
}

func (p *peer) expectAcks(ids ...byte) {
	p.t.Helper()
	for _, id := range ids {
		Equal(p.t, "acknowledgement", p.expect(typePuback), []byte{0, id})
	}
}

// sync returns once the client has read all that was sent. Its reader answers a
// PUBREL by itself, whatever the ledger is doing.
func (p *peer) sync() {
	p.t.Helper()
	p.send(typePubrel, []byte{0xff, 0xff})
	p.expect(typePubcomp)
}

func text(s string) []byte {
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(s))), s...)
}
