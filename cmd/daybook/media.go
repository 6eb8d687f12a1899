package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func mediaCommand() *cli.Command {
	return &cli.Command{
		Name: "media", Summary: "record where photos and videos came from",
		Help: `Each file gets a signed event, by the Content Provenance Profile. That shows which
key signed its hash, and by when. It shows nothing about what the file depicts.`,
		Examples: []string{"daybook media add photos/", "daybook anchor", "daybook media export EVENT --out pack.json"},
		Commands: []*cli.Command{
			mediaAddCommand(), mediaSealCommand(), mediaImportCommand(), mediaListCommand(), mediaChainsCommand(),
			mediaExportCommand(), mediaTombstoneCommand(), mediaLocationCommand(), mediaPrecheckCommand(), mediaC2PACommand(),
		},
	}
}

func chainFlag() ucli.Flag {
	return cli.String("chain", "the `CHAIN`, by its name or its ID, instead of \"main\"")
}

// defaultDecimals keeps a location to about 11 metres.
const defaultDecimals = 4

func mediaAddCommand() *cli.Command {
	return &cli.Command{
		Name: "add", Args: "FILE|FOLDER...", MinArgs: 1, MaxArgs: cli.AnyArgs,
		Summary: "sign an event for each photo or video",
		Help: `It takes JPEG, PNG, HEIC, WebP, TIFF, camera raw files, MP4, MOV, 3GP, AVI and MTS, told
by their content, and names whatever else it passes over in a folder. The ledger keeps
each file's hash, not the file: keep it unchanged. No location is recorded unless you
give one.`,
		Examples: []string{"daybook media add photos/ --collection visit-14", "daybook media add leak.jpg --location 45.1885,5.7245"},
		Flags: cli.Flags(
			chainFlag(),
			cli.String("collection", "put them in the collection `ID`, to be sealed later"),
			cli.String("name", "record `NAME` as the signer's "+cpp.SelfAttestedName),
			cli.String("identifier", "with --name: record `TEXT`, such as an email address, which no one checks"),
			cli.String("details", "record the DeviceInfo and CaptureContext in the JSON `FILE`"),
			cli.String("location", "record the place `LAT,LON`, in degrees, which only forensic packs show"),
			cli.String("decimals", fmt.Sprintf("keep `N` decimals of it, from 0 (111 km) to 7 (1 cm), instead of %d", defaultDecimals)),
			cli.Bool("no-file-names", "leave the files' names out of the events"),
		),
		Run: runMediaAdd,
	}
}

func mediaOptions(c *cli.Context) (opts scrolls.MediaOptions, err error) {
	opts = scrolls.MediaOptions{
		Chain: c.String("chain"), Collection: scrolls.CollectionID(c.String("collection")),
		SignerName: c.String("name"), SignerIdentifier: c.String("identifier"),
	}
	decimals, decimalsErr := cli.Parse(c, "decimals", parseDecimals)
	opts.Location, err = cli.Parse(c, "location", parseLocation)
	switch err = cmp.Or(err, decimalsErr); {
	case err != nil:
		return opts, err
	case decimals != nil && opts.Location == nil:
		return opts, cli.Usagef("--decimals goes with --location")
	case opts.SignerIdentifier != "" && opts.SignerName == "":
		return opts, cli.Usagef("--identifier goes with --name")
	case decimals != nil:
		opts.Location.Decimals = *decimals
	}
	if c.IsSet("details") {
		err = readFile(c, c.String("details"), func(r io.Reader) (err error) {
			opts.Details, err = textfile.ReadAll(r, cpp.MaxEventSize)
			return err
		})
	}
	return opts, cli.Usage(cmp.Or(err, opts.Check()))
}

func parseLocation(text string) (scrolls.Location, error) {
	north, east, _ := strings.Cut(text, ",")
	latitude, northErr := strconv.ParseFloat(strings.TrimSpace(north), 64)
	longitude, eastErr := strconv.ParseFloat(strings.TrimSpace(east), 64)
	if northErr != nil || eastErr != nil {
		return scrolls.Location{}, errors.New("write degrees north and east, such as -33.8568,151.2153")
	}
	return scrolls.Location{Latitude: latitude, Longitude: longitude, Decimals: defaultDecimals}, nil
}

func parseDecimals(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > cpp.MaxDecimals {
		return 0, fmt.Errorf("%.20q is not a number from 0 to %d", text, cpp.MaxDecimals)
	}
	return n, nil
}

func runMediaAdd(c *cli.Context) error {
	opts, err := mediaOptions(c)
	if err = cmp.Or(err, site.Exists(ledgerDir(c))); err != nil {
		return err
	}
	// The files are read first, so that a long video keeps no one from the ledger.
	files, passed, err := site.InspectFiles(c.Ctx(), c.Args().Slice())
	if err != nil {
		return err
	}
	if len(files) == 0 {
		warn(c, passed)
		return cli.Usagef("there is no photo or video in those folders")
	}
	for i := 0; i < len(files) && c.Bool("no-file-names"); i++ {
		files[i].AssetName = ""
	}
	return useSite(c, func(s *site.Site) error {
		added, err := s.AddCaptures(c.Ctx(), files, opts)
		added.Warnings = append(passed, added.Warnings...)
		if err := printAdded(c, added, err); err != nil {
			return err
		}
		if at := opts.Location; at != nil {
			c.Notef(`A location is recorded, to %s. "daybook media location" coarsens or deletes it.`, textfile.Count(at.Decimals, "decimal"))
		}
		c.Printf(`Added %s to the chain %s. Run "daybook anchor" to timestamp what waits.`, textfile.Count(len(added.Media), "capture"), added.Media[0].Chain)
		return nil
	})
}

// partly says how far a command of several commits got before its error.
func partly(err error, added int) error {
	if added == 0 {
		return err
	}
	// Not wrapped, or an interruption would be reported without the count.
	return fmt.Errorf("stopped after adding the first %s: %s", textfile.Count(added, "event"), cli.Message(err))
}

// printAdded prints what an operation added to a chain, or else its warnings and its error.
func printAdded(c *cli.Context, added site.AddedMedia, err error) error {
	if err != nil {
		warn(c, added.Warnings)
		return partly(err, len(added.Media))
	}
	var rows [][]string
	for _, e := range added.Events {
		rows = append(rows, []string{string(e.ID), string(e.Type), describeMedia(e)})
	}
	c.Table(rows)
	warn(c, added.Warnings)
	return cli.Result(c, struct {
		mediaResult
		Warnings site.Warnings `json:"warnings"`
	}{mediaResult{added.Events}, added.Warnings})
}

type mediaResult struct {
	Events []projections.MediaEvent `json:"events"`
}

func mediaSealCommand() *cli.Command {
	return &cli.Command{
		Name: "seal", Args: "[COLLECTION]", MaxArgs: 1,
		Summary: "close a collection, so that a missing capture shows",
		Help: `If no capture was added with that --collection, it seals under that name those that
are in no collection yet. With no name, it does that under one made from the time.
The captures and the SEAL are then stamped as one tree.`,
		Examples: []string{"daybook media seal visit-14"},
		Flags:    cli.Flags(cli.String("collection", "another way to name the `COLLECTION`"), chainFlag(), noAnchorFlag()),
		Run:      withSite(runMediaSeal),
	}
}

func runMediaSeal(c *cli.Context, s *site.Site) error {
	if c.NArg() > 0 && c.IsSet("collection") {
		return cli.Usagef("name one collection")
	}
	id := scrolls.CollectionID(cmp.Or(c.Args().First(), c.String("collection")))
	sealed, err := s.SealCollection(c.Ctx(), c.String("chain"), id, channelsUnlessDeclined(c))
	if err := printAdded(c, sealed.AddedMedia, err); err != nil {
		return err
	}
	c.Printf("Sealed %s as the collection %q.", textfile.Count(sealed.Captures, "capture"), sealed.Collection)
	printMediaAnchoring(c, sealed.Report)
	return nil
}

func printMediaAnchoring(c *cli.Context, report site.AnchorReport) {
	for _, a := range report.Anchors {
		if a.Subject == site.MediaSubject && a.State == site.Anchored && a.Changed {
			c.Printf("Anchored %s.", a.Detail)
		}
	}
	warn(c, report.Faults)
}

func mediaImportCommand() *cli.Command {
	return &cli.Command{
		Name: "import", Args: "PACK", MinArgs: 1, MaxArgs: 1,
		Summary: "take in a chain that a device signed",
		Help: `PACK is JSON, with a chain from its start or from where the ledger's copy ends. It is
checked in full before anything is added. What the ledger has already is passed over,
and what the pack's TOMBSTONEs delete is erased.`,
		Examples: []string{"daybook media import phone.json --key phone.pem"},
		Flags: cli.Flags(
			cli.Strings("key", "require the signer to be a public key in `FILE`"),
			cli.Strings("tsa-root", "require timestamps that lead to the certificates in `PEM`"),
		),
		Run: runMediaImport,
	}
}

func runMediaImport(c *cli.Context) error {
	trust, err := cli.PackTrust(c)
	if err != nil {
		return err
	}
	var pack []byte
	err = readFile(c, c.Args().First(), func(r io.Reader) (err error) {
		pack, err = textfile.ReadAll(r, cpp.MaxPackSize)
		return err
	})
	if err != nil {
		return err
	}
	return useSite(c, func(s *site.Site) error {
		added, err := s.ImportPack(c.Ctx(), pack, scrolls.ImportTrust{Keys: trust.Keys, TSARoots: trust.TSARoots})
		if err := printAdded(c, added, err); err != nil {
			return nameError(c.Args().First(), err)
		}
		if events := added.Media; len(events) > 0 {
			c.Printf("Imported %s of the chain %q, signed by the key %s.", textfile.Count(len(events), "event"), events[0].Chain, events[0].Key)
			return nil
		}
		c.Printf("The ledger has all of those events already.")
		if len(trust.TSARoots) > 0 {
			c.Printf("The pack's timestamps hold, and are kept where they are better than the ledger's.")
		}
		return nil
	})
}
