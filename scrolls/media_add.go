package scrolls

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
)

// mediaPerCommit bounds how long a commit of many events keeps others waiting.
const mediaPerCommit = 512

// A MediaFile is what an INGEST says of a photo or a video.
type MediaFile = cpp.Asset

// InspectMedia reads a JPEG, PNG, HEIC, WebP, TIFF, camera raw, MP4, MOV, 3GP, AVI or
// MTS file once, in constant memory. The name is recorded with it, and may be empty.
func InspectMedia(r io.Reader, name string) (MediaFile, error) {
	info, err := mediatype.Inspect(r)
	if err != nil {
		return MediaFile{}, err
	}
	return cpp.AssetOf(info, name), nil
}

// A Location is a place in degrees north and east, to be kept to 0 to 7 decimals.
type Location struct {
	Latitude, Longitude float64
	Decimals            int
}

// MediaOptions say where captures go, and what is recorded with each.
type MediaOptions struct {
	// Chain is a name, which starts a chain if it is new, or the ID of a chain whose
	// key the site holds. The default is the name "main".
	Chain string
	// Collection is optional. Like a chain's name, it can never be erased.
	Collection CollectionID
	// SignerName and SignerIdentifier are optional, and self-attested.
	SignerName, SignerIdentifier string
	// Details is nil, or a JSON object with a DeviceInfo, a CaptureContext or both,
	// in the profile's shapes. HumanAttestation is {"Passed": BOOLEAN}.
	Details []byte
	// Location is nil unless one is to be recorded.
	Location *Location
}

type mediaDetails struct {
	DeviceInfo     *cpp.DeviceInfo `json:",omitzero"`
	CaptureContext struct {
		SensorData       jsontext.Value         `json:",omitzero"`
		HumanAttestation *struct{ Passed bool } `json:",omitzero"`
		DepthAnalysis    *cpp.DepthAnalysis     `json:",omitzero"`
	} `json:",omitzero"`
}

func (o MediaOptions) details() (details mediaDetails, err error) {
	if o.Details == nil {
		return details, nil
	}
	if details, err = strictjson.Decode[mediaDetails](o.Details); err != nil {
		return details, fmt.Errorf("the details: %w", err)
	}
	// A member that would be dropped is a misspelling, or more of a biometric than its outcome.
	err = json.Unmarshal(o.Details, new(mediaDetails), json.RejectUnknownMembers(true))
	if unknown, ok := errors.AsType[*json.SemanticError](err); ok {
		err = fmt.Errorf("the details: there is no member %.200q", unknown.JSONPointer)
	}
	return details, err
}

// Check reports what keeps the options from being used in any ledger.
func (o MediaOptions) Check() error {
	details, detailsErr := o.details()
	trial, err := cpp.NewSigner(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	if err = cmp.Or(detailsErr, err); err != nil {
		return err
	}
	h := cpp.Header{ID: cpp.NewEventID([16]byte{}), Time: time.Unix(1, 0)}
	file := cpp.AssetOf(mediatype.Info{SHA256: [32]byte{1}, Type: mediatype.PNG}, "")
	_, err = o.sign(&pen{trial, MediaChain{Chain: cpp.Chain{ID: defaultChain}}}, h, file, details)
	return err
}

func (o MediaOptions) sign(p *pen, h cpp.Header, file MediaFile, details mediaDetails) (entry cpp.Entry, err error) {
	if o.SignerName != "" || o.SignerIdentifier != "" {
		h.SignerInfo = &cpp.SignerInfo{Name: o.SignerName, Identifier: o.SignerIdentifier, AttestedAt: cpp.TimeOf(h.Time)}
	}
	if at := o.Location; at != nil {
		var secret [32]byte
		_, _ = rand.Read(secret[:]) // never fails
		if entry.Location, err = cpp.NewOpening(at.Latitude, at.Longitude, at.Decimals, secret); err != nil {
			return entry, err
		}
	}
	if file.AssetID == "" {
		// It goes with the event, and so salts the EventHash that stays. Without it,
		// whoever has a file could show by trial that it is the one erased.
		file.AssetID = string(cpp.NewEventID(random16()))
	}
	around := details.CaptureContext
	capture := cpp.Capture{Asset: file, Collection: o.Collection, SensorData: around.SensorData, DepthAnalysis: around.DepthAnalysis, Location: entry.Location}
	if around.HumanAttestation != nil {
		capture.HumanAttestation = &cpp.HumanAttestation{Passed: around.HumanAttestation.Passed}
	}
	h.DeviceInfo = details.DeviceInfo
	entry.Event, err = p.Ingest(p.chain.Chain, h, capture)
	return entry, err
}

// AddMedia signs an INGEST for each file, in order. The ledger keeps no copy of
// the files. Many take several commits, so after an error the events that are
// returned have been added, and the rest have not.
func (l *Ledger) AddMedia(ctx context.Context, files []MediaFile, opts MediaOptions) (added []Media, err error) {
	details, err := opts.details()
	if err = cmp.Or(err, opts.Check()); err != nil {
		return nil, err
	}
	for some := range slices.Chunk(files, mediaPerCommit) {
		media, err := l.extendMedia(ctx, func(d *draft) error {
			p, err := d.penFor(opts.Chain)
			for i := 0; i < len(some) && err == nil; i++ {
				var entry cpp.Entry
				if entry, err = opts.sign(p, d.header(), some[i], details); err == nil {
					_, err = d.record(&p.chain, entry.Event.Link(), entry)
				}
			}
			return err
		})
		added = append(added, media...)
		if err != nil {
			return added, err
		}
	}
	return added, nil
}

// penFor returns the chain that MediaOptions.Chain stands for.
func (d *draft) penFor(ref string) (*pen, error) {
	name := cmp.Or(ref, defaultChain)
	if chain, err := d.chains.Find(ref); err == nil && chain.Name != name {
		return d.continuing(chain)
	}
	if !siteID.MatchString(name) {
		return nil, fmt.Errorf("%.70q is no chain's ID, and cannot be a name; use up to 64 ASCII letters, digits, dots, hyphens and underscores, starting with a letter or digit", ref)
	}
	return d.named(name)
}

// SealMedia closes a collection of a chain, which is named as for MediaChains.Find.
// If no capture names the collection, it is those that name none and are not sealed
// yet. The tree that it returns has the members and then the SEAL, to be stamped.
func (l *Ledger) SealMedia(ctx context.Context, ref string, id CollectionID) (seal Media, tree *MediaTree, err error) {
	var members []Media
	added, err := l.extendMedia(ctx, func(d *draft) error {
		chain, err := d.chains.Find(ref)
		if err != nil {
			return err
		}
		p, penErr := d.continuing(chain)
		events, err := l.readMedia(ctx, chain.Entries)
		if err = cmp.Or(penErr, err); err != nil {
			return err
		}
		var sealed *Media
		if members, sealed = CollectionOf(events, id); sealed != nil {
			return fmt.Errorf("the collection %.80q is sealed already, by event %s", id, sealed.ID)
		}
		stubs := make([]cpp.Stub, len(members))
		for i := range members {
			stubs[i] = members[i].link().Stub
		}
		event, _, err := p.Seal(chain.Chain, d.header(), id, stubs)
		if err == nil {
			_, err = d.record(&p.chain, event.Link(), cpp.Entry{Event: event})
		}
		return err
	})
	if err != nil {
		return Media{}, nil, err
	}
	tree, err = treeOf(append(members, added[0]))
	return added[0], tree, err
}
