// Package vtl holds the wire formats of Verifiable Telemetry Ledgers, draft 04,
// under the commitment profile trackone-canonical-cbor-v1. The ledger and the
// verifier share it. It keeps no state and decides nothing about admission.
//
// A frame is one line of JSON that carries a payload sealed with
// XChaCha20-Poly1305 (section 4.1):
//
//	{"hdr":{"dev_id":101,"msg_type":1,"fc":42,"flags":0},"nonce":"…","ct":"…","tag":"…"}
//
// An accepted frame becomes a record, in canonical CBOR (sections 4.3 and 4.4):
//
//	[1, pod_id, fc, ingest_time, pod_time, kind, payload]
//
// The SHA-256 of a record is a leaf. A day's sorted leaves reduce to its root
// (section 4.5), and the day artifact lists both (section 4.6). A manifest
// (appendix D) says which files of a bundle belong to a day.
package vtl

// Profile is the commitment_profile_id of everything this package encodes.
const Profile = "trackone-canonical-cbor-v1"

// profileAlias is the name that the draft's author later gave the same profile.
const profileAlias = "verifiable-telemetry-canonical-cbor-v1"

// KnownProfile reports whether id names the profile that this package reads.
func KnownProfile(id string) bool { return id == Profile || id == profileAlias }
