package vtl

import "errors"

// An Artifact is a kind of file that belongs to a day: its key in a manifest,
// and its usual place in a bundle (section 5).
type Artifact struct {
	Key            string
	prefix, suffix string
}

// The artifacts that Daybook writes or reads.
var (
	DayManifest    = Artifact{"", "day/", ".verify.json"} // no manifest lists itself
	DayCBOR        = Artifact{"day_cbor", "day/", ".cbor"}
	DayJSON        = Artifact{"day_json", "day/", ".json"}
	DaySHA256      = Artifact{"day_sha256", "day/", ".cbor.sha256"}
	DayBlock       = Artifact{"block", "blocks/", "-00.block.json"}
	DayTSR         = Artifact{"day_tsr", "day/", ".cbor.tsr"}
	DayOTS         = Artifact{"day_ots", "day/", ".cbor.ots"}
	DayOTSMeta     = Artifact{"day_ots_meta", "day/", ".ots.meta.json"}
	DayPeers       = Artifact{"day_peers", "day/", ".cbor.tlog-proof"}
	WithheldPolicy = Artifact{"withheld_policy", "day/", ".policy.json"}
)

// Path returns the artifact's usual place in a bundle.
func (a Artifact) Path(d Date) string { return a.prefix + d.String() + a.suffix }

// DateOf is the inverse of Path.
func (a Artifact) DateOf(path string) (Date, bool) {
	start, end := len(a.prefix), len(path)-len(a.suffix)
	if end-start != len("2006-01-02") || path[:start] != a.prefix || path[end:] != a.suffix {
		return 0, false
	}
	d, err := ParseDate(path[start:end])
	return d, err == nil
}

// Where records lie. A file of this suffix holds a CBOR sequence (RFC 8742) of
// them; any other holds one.
const (
	RecordsDir     = "records"
	SequenceSuffix = ".cborseq"
	SequenceKey    = "records_seq"
)

// A Sidecar binds an OTS proof to a day artifact (section 5).
type Sidecar struct {
	Artifact       string `json:"artifact"`
	ArtifactSHA256 Digest `json:"artifact_sha256"`
	Proof          string `json:"ots_proof"`
}

// ParseSidecar reads a sidecar and requires its three members.
func ParseSidecar(data []byte) (Sidecar, error) {
	var s Sidecar
	if err := unmarshalJSON(data, &s); err != nil {
		return s, err
	}
	if s.Artifact == "" || s.ArtifactSHA256 == (Digest{}) || s.Proof == "" {
		return s, errors.New("artifact, artifact_sha256 or ots_proof is missing")
	}
	return s, nil
}

// DaySubject returns the name under which a day's digest goes to the channels.
func DaySubject(d Date) string { return "day/" + d.String() }
