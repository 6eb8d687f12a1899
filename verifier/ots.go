package verifier

import (
	"bytes"
	"errors"
	"io"
	"path"

	"github.com/daybook-ledger/daybook/internal/vtl"
)

// otsStart is how an OpenTimestamps proof of a SHA-256 digest begins: the magic
// number, version 1 and the hash's tag. The digest follows.
const otsStart = "\x00OpenTimestamps\x00\x00Proof\x00\xbf\x89\xe2\xe8\x84\xe8\x92\x94\x01\x08"

// readOTS returns the start of the day's proof, or nil if there is none or only
// one of the stand-ins that TrackOne writes while it has none.
func (d *dayCheck) readOTS() (start []byte, err error) {
	name := d.files[vtl.DayOTS]
	if !d.bundle.Has(name) {
		return nil, nil
	}
	err = d.bundle.Read(name, func(r io.Reader) error {
		start, err = io.ReadAll(io.LimitReader(r, 512))
		return err
	})
	if bytes.HasPrefix(start, []byte("OTS_PROOF_PLACEHOLDER")) || bytes.HasPrefix(start, []byte("STATIONARY-OTS:")) {
		return nil, err
	}
	return start, err
}

func (d *dayCheck) hasOTS() bool {
	start, _ := d.readOTS() // otsChannel reports the error
	return start != nil
}

// otsChannel checks what a proof is over, but does not follow it to a block, so
// it never gives Verified.
func (d *dayCheck) otsChannel() (ChannelState, string) {
	name := d.files[vtl.DayOTS]
	start, err := d.readOTS()
	switch {
	case err != nil:
		return unproved(Failed, "%v", err), name
	case start == nil:
		return unproved(Missing, "no OpenTimestamps proof is disclosed"), name
	case !bytes.HasPrefix(start, append([]byte(otsStart), d.SHA256[:]...)):
		return unproved(Failed, "it is not an OpenTimestamps proof of this day artifact"), name
	}
	return unproved(Skipped, "the proof names this day artifact, but this verifier does not check OpenTimestamps proofs"), name
}

// checkSidecar compares the sidecar, if there is one, with the files it names.
// Others record paths from their own folders, so only the names are compared.
func (d *dayCheck) checkSidecar() *Fault {
	name := d.files[vtl.DayOTSMeta]
	if !d.bundle.Has(name) {
		return nil
	}
	var sidecar vtl.Sidecar
	data, err := d.bundle.ReadFile(name, vtl.MaxManifestSize)
	if err == nil {
		sidecar, err = vtl.ParseSidecar(data)
	}
	switch {
	case err != nil:
		return fault(MalformedArtifact, name, err)
	case sidecar.ArtifactSHA256 != d.SHA256:
		return faultf(DigestMismatch, name, "it names the digest %s, but the day artifact's is %s", sidecar.ArtifactSHA256, d.SHA256)
	case path.Base(sidecar.Artifact) != path.Base(d.files[vtl.DayCBOR]) || path.Base(sidecar.Proof) != path.Base(d.files[vtl.DayOTS]):
		return fault(DigestMismatch, name, errors.New("it names another artifact or proof than this day's"))
	}
	return nil
}

func (d *dayCheck) peersChannel() (ChannelState, string) {
	name := d.files[vtl.DayPeers]
	if !d.bundle.Has(name) {
		return unproved(Missing, "no peer signatures are disclosed"), name
	}
	return unproved(Skipped, "this verifier does not check peer signatures"), name
}
