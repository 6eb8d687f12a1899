package service

import (
	"fmt"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/daybook-ledger/daybook/internal/app/mqtt"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
)

// A broker is one of the site's MQTT brokers.
type broker struct {
	*mqtt.Subscriber
	settings mqttconfig.Settings
}

func (svc *Service) newBrokers(settings site.Settings) error {
	all, err := svc.site.Brokers(settings)
	if err != nil {
		return err
	}
	if settings.IdleBrokers() {
		svc.log.Warn("MQTT: a broker's url is not set, as after a restore, so nothing is taken from its topics", "settings", site.SettingsFile)
	}
	for _, b := range all {
		subscriber, err := mqtt.New(b, mqtt.Options{
			Log:      svc.log,
			Recall:   func() ([]string, error) { return svc.site.SessionFilters(b) },
			Remember: func(filters []string) error { return svc.site.SetSessionFilters(b, filters) },
			SessionLost: func() {
				if err := svc.site.NoteLostSession(b); err != nil {
					svc.log.Error("MQTT: recording the lost session failed", "broker", b.Address(), "error", err)
				}
			},
		})
		if err != nil {
			return fmt.Errorf("mqtt %s: %w", b.Address(), err)
		}
		svc.brokers = append(svc.brokers, broker{subscriber, b})
	}
	return nil
}

// submit records a broker's messages in order, with one commit for each run of them
// that came by one subscription.
func (svc *Service) submit(b broker, messages []mqtt.Message) error {
	for len(messages) > 0 {
		var run []site.Publication
		to := messages[0].Subscription
		for len(messages) > 0 && messages[0].Subscription == to {
			m := messages[0]
			run, messages = append(run, site.Publication{Topic: m.PublishedOn, Payload: m.Payload, Retained: m.Retained}), messages[1:]
		}
		if err := svc.intake.Published(b.settings.Address(), to, run); err != nil {
			return err
		}
	}
	return nil
}

func (svc *Service) brokerMetrics(registry *prometheus.Registry) {
	if len(svc.brokers) == 0 {
		return
	}
	registry.MustRegister(gauge("daybook_mqtt_connected", "1 while the subscriptions at every MQTT broker are in place.", nil, func() bool {
		return !slices.ContainsFunc(svc.brokers, func(b broker) bool { return !b.Connected() })
	}))
	for _, b := range svc.brokers {
		labels := prometheus.Labels{"broker": b.settings.Address(), "client_id": b.settings.ClientID}
		registry.MustRegister(
			gauge("daybook_mqtt_broker_connected", "1 while the subscriptions at one MQTT broker are in place.", labels, b.Connected),
			prometheus.NewCounterFunc(
				prometheus.CounterOpts{Name: "daybook_mqtt_qos0_messages_total", Help: "Messages that came at QoS 0, which an outage would have lost.", ConstLabels: labels},
				func() float64 { return float64(b.Unprotected()) }))
	}
}
