package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/user"
	"slices"
	"strconv"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func deviceCommand() *cli.Command {
	keyOut := cli.String("out", "write the new keys to `FILE`, for its owner only, instead of printing them")
	stolen := cli.Bool("stolen", "the old key was stolen, so never admit the frames held under it")
	return &cli.Command{
		Name: "device", Summary: "enrol devices, and free those that are stuck",
		Examples: []string{"daybook device list"},
		Advice:   `"daybook device list" shows the devices, and what each needs`,
		Commands: []*cli.Command{{
			Name: "add", Args: "ID...", MinArgs: 1, MaxArgs: cli.AnyArgs,
			Summary:  "enrol devices with fresh keys",
			Help:     "The keys are shown once, as CSV. Put each on its device.",
			Examples: []string{"daybook device add 101 102 --out keys.csv"},
			Flags:    cli.Flags(keyOut), Run: withSite(runDeviceAdd),
		}, {
			Name: "import", Args: "FILE", MinArgs: 1, MaxArgs: 1,
			Summary:  "enrol devices that have keys already",
			Help:     "FILE is CSV with the columns dev_id, key and salt8, the last two in hex.\nAll are enrolled, or none. Importing it again puts back lost keys.",
			Examples: []string{"daybook device import devices.csv"},
			Run:      runDeviceImport,
		}, {
			Name: "list", Summary: "list the devices, and what a stuck one needs",
			Examples: []string{"daybook device list --json"},
			Run:      withSite(runDeviceList),
		}, {
			Name: "rekey", Args: "[ID...]", MaxArgs: cli.AnyArgs,
			Summary:  "give devices a new key, after which their counters may restart",
			Help:     "Name the devices to make fresh keys, or give the keys with --from.\nA key must never have been used before.",
			Examples: []string{"daybook device rekey --from new-keys.csv", "daybook device rekey 101 --out key.csv"},
			Flags:    append(cli.Flags(cli.String("from", "take the new keys from `FILE`, as for import"), keyOut, stolen), causeFlags()...),
			Run:      runDeviceRekey,
		}, resyncCommand(), deviceSetCommand(), {
			Name: "revoke", Args: "ID...", MinArgs: 1, MaxArgs: cli.AnyArgs,
			Summary:  "refuse what a device sends, until it is rekeyed or reinstated",
			Examples: []string{`daybook device revoke 101 --reason "stolen"`},
			Flags:    causeFlags(), Run: withSite(runDeviceRevoke),
		}, {
			Name: "reinstate", Args: "ID...", MinArgs: 1, MaxArgs: cli.AnyArgs,
			Summary:  "take a revoked device's relayed readings again",
			Help:     "What was rejected meanwhile can then be imported. A device that sends frames needs a rekey instead.",
			Examples: []string{`daybook device reinstate 10001 --reason "found again"`},
			Flags:    causeFlags(), Run: withSite(runDeviceReinstate),
		}},
	}
}

func causeFlags() []ucli.Flag {
	return cli.Flags(cli.String("by", "record `NAME` as who did it, instead of your login name"), cli.String("reason", "record `TEXT` as why"))
}

func causeFromFlags(c *cli.Context) scrolls.Cause {
	cause := scrolls.Cause{By: c.String("by"), Reason: c.String("reason")}
	if cause.By == "" {
		cause.By = "uid " + strconv.Itoa(os.Getuid())
		if u, err := user.Current(); err == nil {
			cause.By = u.Username
		}
	}
	return cause
}

// deviceArgs returns the devices that the arguments name, each once.
func deviceArgs(c *cli.Context) ([]scrolls.DeviceID, error) {
	ids, err := cli.ParseList(c.Args().Slice(), vtl.ParseDeviceID)
	slices.Sort(ids)
	return slices.Compact(ids), err
}

// A newKey is a fresh credential, as --json shows it.
type newKey struct {
	Device scrolls.DeviceID `json:"dev_id"`
	Key    string           `json:"key"`
	Salt   vtl.Salt         `json:"salt8"`
}

// withFreshKeys makes a key for each device in the arguments, hands them to use,
// and delivers them. A file is written first, so that no key is ever enrolled and
// then lost.
func withFreshKeys(c *cli.Context, use func([]frames.Credential) error) ([]newKey, error) {
	ids, err := deviceArgs(c)
	if err != nil {
		return nil, err
	}
	list, shown := site.NewCredentials(ids), make([]newKey, len(ids))
	for i, credential := range list {
		shown[i] = newKey{credential.Device, hex.EncodeToString(credential.Key[:]), credential.Salt}
	}
	out := c.String("out")
	if out == "" {
		if err := use(list); err != nil || c.JSON {
			return shown, err
		}
		return shown, frames.WriteDevices(c.Stdout(), list)
	}
	if err := durable.CheckFree(out); err != nil {
		return nil, err
	}
	if err := durable.WriteFile(out, durable.Private, func(w io.Writer) error { return frames.WriteDevices(w, list) }); err != nil {
		return nil, err
	}
	if err := use(list); err != nil {
		return nil, errors.Join(err, os.Remove(out))
	}
	return nil, nil
}

func runDeviceAdd(c *cli.Context, s *site.Site) error {
	var added int
	keys, err := withFreshKeys(c, func(list []frames.Credential) error {
		enrolled, err := s.EnrolDevices(list)
		added = enrolled.Added
		return err
	})
	if err != nil {
		return err
	}
	c.Notef("Enrolled %s. Put each key on its device, and keep it secret.", textfile.Count(added, "device"))
	return cli.Result(c, struct {
		Added int      `json:"added"`
		Keys  []newKey `json:"keys,omitempty"`
	}{added, keys})
}

func readDevices(c *cli.Context, name string) (list []frames.Credential, err error) {
	err = readFile(c, name, func(r io.Reader) (err error) {
		list, err = frames.Devices(r)
		return err
	})
	return list, err
}

func runDeviceImport(c *cli.Context) error {
	list, err := readDevices(c, c.Args().First())
	if err != nil {
		return err
	}
	return useSite(c, func(s *site.Site) error {
		enrolled, err := s.EnrolDevices(list)
		if err != nil {
			return err
		}
		warn(c, enrolled.Warnings)
		added := enrolled.Added
		if known := enrolled.Unchanged; known > 0 {
			c.Printf("Enrolled %s; %s had been enrolled before.", textfile.Count(added, "device"), textfile.Number(known))
		} else {
			c.Printf("Enrolled %s.", textfile.Count(added, "device"))
		}
		return cli.Result(c, struct {
			Added     int `json:"added"`
			Unchanged int `json:"unchanged"`
		}{added, len(list) - added})
	})
}

type deviceList struct {
	Devices []site.Device `json:"devices"`
}

func runDeviceList(c *cli.Context, s *site.Site) error {
	devices, err := s.ListDevices()
	if err != nil {
		return err
	}
	framed := [][]string{{"DEVICE", "STATE", "KEY EPOCH", "COUNTER", "WINDOW", "ACCEPTED", "REJECTED", "HELD", "LAST ACCEPTED"}}
	relayed := [][]string{{"DEVICE", "NAME", "STATE", "SOURCE", "OUTSIDE ID", "RECORDS", "DUPLICATES", "CONFLICTS", "REJECTED", "LAST ACCEPTED", "VOUCHED BY"}}
	for _, d := range devices {
		if b := d.Binding; b != nil {
			relayed = append(relayed, []string{
				fmt.Sprint(d.Device.Device), d.Name, string(d.Condition), string(b.Source), b.ID, textfile.Number(d.Accepted),
				textfile.Number(b.Duplicates), textfile.Number(b.Conflicts), textfile.Number(d.Rejected), orDash(d.LastTime), relay.Brief(b.Voucher),
			})
			continue
		}
		window := fmt.Sprint(d.Window)
		if d.AutoResync {
			window += " auto"
		}
		framed = append(framed, []string{
			fmt.Sprint(d.Device.Device), string(d.Condition), fmt.Sprint(d.Epoch), orDash(d.Highest), window,
			textfile.Number(d.Accepted), textfile.Number(d.Rejected), textfile.Number(d.Held), orDash(d.LastTime),
		})
	}
	switch {
	case len(devices) == 0:
		c.Printf(`No device is enrolled. Run "daybook device add ID" or "daybook device import FILE"; "daybook import" enrols those of a network server.`)
	case len(relayed) == 1:
		c.Table(framed)
	case len(framed) == 1:
		c.Table(relayed)
	default:
		c.Table(framed)
		c.Printf("")
		c.Table(relayed)
	}
	printStuck(c.Printf, devices)
	return cli.Result(c, deviceList{devices})
}

func orDash[T any](value *T) string {
	if value == nil {
		return "-"
	}
	return fmt.Sprint(*value)
}

func runDeviceRekey(c *cli.Context) (err error) {
	if c.IsSet("from") == (c.NArg() > 0) || c.IsSet("from") && c.IsSet("out") {
		return cli.Usagef("either name devices, to make fresh keys for them, or give their new keys with --from")
	}
	var result struct {
		Devices []scrolls.Rekeying `json:"devices"`
		Keys    []newKey           `json:"keys,omitempty"`
	}
	var warnings site.Warnings
	rekey := func(list []frames.Credential) error {
		return useSite(c, func(s *site.Site) error {
			rekeyed, err := s.RekeyDevices(list, c.Bool("stolen"), causeFromFlags(c))
			result.Devices, warnings = rekeyed.Devices, rekeyed.Warnings
			return err
		})
	}
	say := c.Notef // stdout may hold the keys
	if c.IsSet("from") {
		var list []frames.Credential
		if list, err = readDevices(c, c.String("from")); err == nil {
			say, err = c.Printf, rekey(list)
		}
	} else {
		result.Keys, err = withFreshKeys(c, rekey)
	}
	if err != nil {
		return err
	}
	say("Rekeyed %s. Frames that came under a new key too early can be ingested again while their days are open.", textfile.Count(len(result.Devices), "device"))
	for _, r := range result.Devices {
		if r.Recovered > 0 {
			say("Device %d: accepted %s that had come under the new key.", r.Device, textfile.Count(r.Recovered, "live frame"))
		}
	}
	warn(c, warnings)
	return cli.Result(c, result)
}

func runDeviceRevoke(c *cli.Context, s *site.Site) error {
	ids, err := deviceArgs(c)
	if err == nil {
		err = s.Revoke(causeFromFlags(c), ids...)
	}
	if err != nil {
		return err
	}
	c.Printf("Revoked %s. What was accepted before stays in the ledger.", textfile.Count(len(ids), "device"))
	return cli.Result(c, struct {
		Revoked []scrolls.DeviceID `json:"revoked"`
	}{ids})
}

func runDeviceReinstate(c *cli.Context, s *site.Site) error {
	ids, err := deviceArgs(c)
	if err == nil {
		err = s.Reinstate(causeFromFlags(c), ids...)
	}
	if err != nil {
		return err
	}
	c.Printf("Reinstated %s.", textfile.Count(len(ids), "device"))
	return cli.Result(c, struct {
		Reinstated []scrolls.DeviceID `json:"reinstated"`
	}{ids})
}
