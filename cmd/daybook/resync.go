package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func resyncCommand() *cli.Command {
	return &cli.Command{
		Name: "resync", Args: "[ID...]", MaxArgs: cli.AnyArgs,
		Summary: "move a device's window forward, and admit its held frames",
		Help: `Use it after a counter has jumped ahead, after a restore, or when logs came late or out
of order. A device with no held frames may jump once, unless this repeats its last resync,
by the same name and for the same reason. A counter that has restarted needs a rekey instead.`,
		Examples: []string{`daybook device resync 101 --reason "out of range for a week"`, `daybook device resync --all --reason "restored"`},
		Flags:    append(cli.Flags(cli.Bool("all", "resync every device that is waiting for it")), causeFlags()...),
		Run:      withSite(runResync),
	}
}

// devicesOrAll returns the devices in the arguments, of which there are none with --all.
func devicesOrAll(c *cli.Context) ([]scrolls.DeviceID, error) {
	if c.Bool("all") == (c.NArg() > 0) {
		return nil, cli.Usagef("either name devices, or give --all")
	}
	return deviceArgs(c)
}

func runResync(c *cli.Context, s *site.Site) error {
	ids, err := devicesOrAll(c)
	if err != nil {
		return err
	}
	request := site.ResyncRequest{Devices: ids, All: c.Bool("all"), Cause: causeFromFlags(c)}
	if request.Cause.Reason == "" {
		request.Cause.Reason = "no reason was given"
		c.Warnf("audits will show that no reason was given; next time, add --reason")
	}
	result, err := s.Resync(c.Ctx(), request)
	if err != nil {
		return err
	}
	for _, e := range result.Devices {
		switch {
		case e.Admitted == 0:
			c.Printf("Device %d: no frame was held.", e.Device)
		case e.Moved > 0:
			c.Printf("Device %d: admitted %s; its counter is now %s. %s came on a day that has closed, and went into %s.",
				e.Device, textfile.Count(e.Admitted, "held frame"), orDash(e.To), textfile.Count(e.Moved, "frame"), e.MovedTo)
		default:
			c.Printf("Device %d: admitted %s; its counter is now %s.", e.Device, textfile.Count(e.Admitted, "held frame"), orDash(e.To))
		}
	}
	for _, id := range result.Repeated {
		c.Printf("Device %d: nothing changed, since this repeats its last resync. To let its counter jump, give another reason.", id)
	}
	if len(result.Devices)+len(result.Repeated) == 0 {
		c.Printf("No device is waiting for a resync.")
	}
	warn(c, result.Warnings)
	return errors.Join(warnStuck(c, s), cli.Result(c, result))
}

func warnStuck(c *cli.Context, s *site.Site) error {
	devices, err := s.ListDevices()
	printStuck(c.Notef, devices)
	return err
}

func deviceSetCommand() *cli.Command {
	return &cli.Command{
		Name: "set", Args: "[ID...]", MaxArgs: cli.AnyArgs,
		Summary:  "change how a device's counters are judged",
		Examples: []string{"daybook device set 101 --window 1000", "daybook device set --all --auto-resync on"},
		Flags: append(cli.Flags(
			cli.String("window", fmt.Sprintf("accept counters up to `N` from the highest (%d at first, %d at most)", scrolls.DefaultWindow, scrolls.MaxWindow)),
			cli.String("auto-resync", "`on|off`: on an authentic jump ahead, record a break and carry on"),
			cli.Bool("all", "change every device"),
		), causeFlags()...),
		Run: withSite(runDeviceSet),
	}
}

func runDeviceSet(c *cli.Context, s *site.Site) error {
	ids, idsErr := devicesOrAll(c)
	window, windowErr := cli.Parse(c, "window", parseWindow)
	auto, autoErr := cli.Parse(c, "auto-resync", parseSwitch)
	if err := errors.Join(idsErr, windowErr, autoErr); err != nil {
		return err
	}
	if window == nil && auto == nil {
		return cli.Usagef("give --window, --auto-resync or both")
	}
	devices, err := s.SetPolicy(site.PolicyChange{Devices: ids, All: c.Bool("all"), Window: window, AutoResync: auto, Cause: causeFromFlags(c)})
	if err != nil {
		return err
	}
	c.Printf("Set the policy of %s.", textfile.Count(len(devices), "device"))
	return cli.Result(c, deviceList{devices})
}

func parseWindow(text string) (uint32, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil || n < 1 || n > scrolls.MaxWindow {
		return 0, fmt.Errorf("a window is a whole number from 1 to %d", scrolls.MaxWindow)
	}
	return uint32(n), nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "on", "true", "yes":
		return true, nil
	case "off", "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("%.20q is neither on nor off", text)
}
