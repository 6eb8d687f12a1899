package plainjson

import (
	"regexp"
	"strings"
)

// otherTopics are those on which hubs say what is no reading. Their settings, and with
// them the network's keys, go by some of these.
var otherTopics = regexp.MustCompile(strings.Join([]string{
	// Zigbee2MQTT. Its base topic can be changed, and a site may also have a bridge of steel.
	`(^|/)zigbee[^/]*/bridge(/|$)`,
	`/bridge/(config|converters|definitions|devices|event|extensions|groups|health|info|log|logging|request|response|state)(/|$)`,
	`/(availability|action)$`,
	`/(set|get)(/[^/]+)?$`,
	// Tasmota.
	`(^|/)cmnd/`,
	`/(LWT|RESULT|LOGGING|UPGRADE|(INFO|STATUS|POWER)\d*)$`,
	`^tasmota/discovery/`,
	// Home Assistant's discovery.
	`^homeassistant/(status|.*/config)$`,
}, "|"))

// HoldsNoReadings reports whether a hub uses a topic for something else.
func HoldsNoReadings(topic string) bool { return otherTopics.MatchString(topic) }
