package lorawan

import (
	"errors"

	"github.com/go-json-experiment/json/jsontext"
)

// A chirpStackEvent is any event of ChirpStack's integrations. Its body names no type,
// and v4.0 leaves out every member that is zero.
type chirpStackEvent struct {
	DeviceInfo *struct {
		DevEUI string `json:"devEui"`
		Name   string `json:"deviceName"`
	} `json:"deviceInfo"`
	Time    string         `json:"time"`
	DevAddr string         `json:"devAddr"`
	FCnt    whole[uint32]  `json:"fCnt"`
	FPort   whole[uint8]   `json:"fPort"`
	Data    string         `json:"data"`
	Object  jsontext.Value `json:"object"`
	RxInfo  present        `json:"rxInfo"`
	TxInfo  present        `json:"txInfo"`
	// JoinServer is filled in only when the server cannot decrypt the device's uplinks.
	JoinServer struct {
		SessionKeyID string  `json:"sessionKeyId"`
		AppSKey      present `json:"appSKey"`
	} `json:"joinServerContext"`

	DevEUIOfCommand present `json:"devEui"` // a downlink, which shares the broker's topics
	DevEUIOfV3      present `json:"devEUI"`
}

func (e *chirpStackEvent) fits() bool { return e.DeviceInfo != nil || bool(e.DevEUIOfCommand) }

// isUplink goes by the body alone, so that a file, a webhook and a topic agree. Only an
// uplink has rxInfo. If someone has removed that, only an uplink and a join have an
// address, and a join has little else.
func (e *chirpStackEvent) isUplink() bool {
	return bool(e.RxInfo) || e.DevAddr != "" && (e.FCnt.given || e.FPort.given || e.Data != "" || bool(e.TxInfo))
}

// uplink returns nil for any other event.
func (e *chirpStackEvent) uplink() (*uplink, error) {
	if !e.isUplink() {
		return nil, nil
	}
	if e.DeviceInfo == nil {
		return nil, errors.New(`the uplink has no "deviceInfo", so it names no device`)
	}
	id, err := parseDevEUI(e.DeviceInfo.DevEUI)
	return &uplink{
		id: id, name: e.DeviceInfo.Name, session: e.DevAddr, time: e.Time, counter: e.FCnt.value, port: e.FPort.value, data: e.Data, values: e.Object,
		encrypted: e.JoinServer.SessionKeyID != "" || bool(e.JoinServer.AppSKey),
	}, err
}
