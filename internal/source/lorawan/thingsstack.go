package lorawan

import (
	"cmp"
	"errors"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// A thingsStackEvent is a message of The Things Stack's application server, or a line
// of its Storage API.
type thingsStackEvent struct {
	applicationMessage
	Result *applicationMessage `json:"result"`
	Error  present             `json:"error"`

	Downlinks present `json:"downlinks"` // a command, which shares the broker's topics
}

// An applicationMessage leaves out every member that is zero.
type applicationMessage struct {
	Device *struct {
		Name        string `json:"device_id"`
		DevEUI      string `json:"dev_eui"`
		DevAddr     string `json:"dev_addr"`
		Application struct {
			ID string `json:"application_id"`
		} `json:"application_ids"`
	} `json:"end_device_ids"`
	ReceivedAt string `json:"received_at"`
	Simulated  bool   `json:"simulated"`
	Uplink     *struct {
		FCnt       whole[uint32]  `json:"f_cnt"`
		FPort      whole[uint8]   `json:"f_port"`
		Data       string         `json:"frm_payload"`
		Decoded    jsontext.Value `json:"decoded_payload"`
		ReceivedAt string         `json:"received_at"`
		AppSKey    present        `json:"app_s_key"` // given only when the server does not decrypt
		Simulated  bool           `json:"simulated"`
		Gateways   present        `json:"rx_metadata"`
	} `json:"uplink_message"`
}

func (e *thingsStackEvent) message() *applicationMessage {
	return cmp.Or(e.Result, &e.applicationMessage)
}

func (e *thingsStackEvent) fits() bool {
	return e.message().Device != nil || e.message().Uplink != nil || bool(e.Downlinks)
}

// uplink returns nil for any other event, and for one that someone made up in the console.
func (e *thingsStackEvent) uplink() (*uplink, error) {
	m := e.message()
	if m.Uplink == nil || m.Simulated || m.Uplink.Simulated {
		return nil, nil
	}
	id, err := m.deviceID()
	if err != nil {
		return nil, err
	}
	// A member that a filter took out looks like a zero. Read as one, it would make these
	// values no reading, or a duplicate of the last with the same values.
	if u := m.Uplink; u.Decoded.Kind() == '{' && (u.FPort.value == 0 && !u.Gateways || u.FCnt.value == 0 && u.Data == "") {
		return nil, errors.New("the uplink has values, but lacks its port, or its counter and bytes; take away the field mask, or the webhook's filter on event data")
	}
	return &uplink{
		id: id, name: m.Device.Name, session: m.Device.DevAddr, time: cmp.Or(m.Uplink.ReceivedAt, m.ReceivedAt),
		counter: m.Uplink.FCnt.value, port: m.Uplink.FPort.value, data: m.Uplink.Data, values: m.Uplink.Decoded, encrypted: bool(m.Uplink.AppSKey),
	}, nil
}

// deviceID returns the DevEUI. A device that never joins need not have one, and is then
// known by its application's ID and its own.
func (m *applicationMessage) deviceID() (string, error) {
	switch d := m.Device; {
	case d != nil && strings.Trim(d.DevEUI, "0") != "":
		return parseDevEUI(d.DevEUI)
	case d != nil && d.Name != "":
		return d.Application.ID + "/" + d.Name, nil
	}
	return "", errors.New(`the uplink names no device in "end_device_ids"; take away the webhook's filter on event data`)
}
