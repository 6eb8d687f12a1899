package verifier

import (
	"bytes"
	"context"
	"errors"
	"path"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

var proofFiles = map[Channel]vtl.Artifact{OTS: vtl.DayOTS, TSA: vtl.DayTSR, Peers: vtl.DayPeers}

// readProofs reads the day's outside evidence. The stand-ins that TrackOne writes
// while it has no OpenTimestamps proof count as none.
func (d *dayCheck) readProofs() *Fault {
	for _, c := range channels {
		name := d.files[proofFiles[c]]
		if !d.bundle.Has(name) {
			continue
		}
		proof, err := d.bundle.ReadFile(name, maxProofSize)
		if err != nil {
			return fault(MalformedArtifact, name, err)
		}
		if c != OTS || !bytes.HasPrefix(proof, []byte("OTS_PROOF_PLACEHOLDER")) && !bytes.HasPrefix(proof, []byte("STATIONARY-OTS:")) {
			*proofOf(&d.proofs, c) = proof
		}
	}
	return nil
}

func proofOf(proofs *receipt.Proofs, c Channel) *[]byte {
	return map[Channel]*[]byte{OTS: &proofs.OTS, TSA: &proofs.TSA, Peers: &proofs.Peers}[c]
}

// isProofOfDay reports whether a sound OpenTimestamps proof is about the day's artifact. Any such
// may replace the one that the manifest lists (VTL 6.2.2).
func (d *dayCheck) isProofOfDay(proof []byte) bool {
	parsed, err := ots.Parse(proof)
	if err != nil {
		return false
	}
	_, stamped := parsed.Subject()
	return bytes.Equal(stamped, d.SHA256[:])
}

func (d *dayCheck) hasProof() bool {
	return d.proofs.OTS != nil || d.proofs.TSA != nil || d.proofs.Peers != nil
}

func (d *dayCheck) judgeProofs(ctx context.Context) {
	d.checkChannels(ctx, d.proofs, subject{vtl.DaySubject(d.Date), d.SHA256, (d.Date + 1).Start().UTC(), d.Date.Start().UTC()}, d.opts)
	for i, f := range d.Failures {
		for c, check := range channelChecks {
			if f.Check == check && d.Channels[c].Status == Failed {
				d.Failures[i].Path = d.files[proofFiles[c]]
			}
		}
	}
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
	case baseName(sidecar.Artifact) != path.Base(d.files[vtl.DayCBOR]) || baseName(sidecar.Proof) != path.Base(d.files[vtl.DayOTS]):
		return fault(DigestMismatch, name, errors.New("it names another artifact or proof than this day's"))
	}
	return nil
}

func baseName(name string) string { return name[strings.LastIndexAny(name, `/\`)+1:] }
