// Package scrolls is the write side of a Daybook ledger: the events, and the
// rules that decide which are appended. Every method that changes a Ledger
// returns only after its commit is synced.
//
// # Entries
//
// An entry is one event, as an array in deterministic CBOR:
//
//	[type, version, time in Unix seconds, body]
//
// The body is a map whose keys are the json tags of the event's Go type. Times
// in it are Unix seconds, and dates are days since 1970-01-01. Every version is
// 1. An event of an unknown type or version stops a replay, since a newer
// program wrote it.
//
//	identity    site_created, key_created, authority_created, hash_key_created, actor_added,
//	            device_enrolled, device_rekeyed, device_configured, device_revoked,
//	            token_issued, token_revoked, media_key_created,
//	            device_bound*, device_reinstated*, salt_key_created*, nodes_upgraded*
//	continuity  restored, counter_jumped, resynced, clock_stepped,
//	            clock_jumped, clock_confirmed, session_lost*
//	rejections  frames_rejected, duplicates_counted*
//	telemetry   frames_accepted, readings_relayed*, day_closed
//	anchors     timestamped, ots_stored, cosigned, bundle_issued
//	automation  receipt_issued
//	provenance  media_recorded, location_reduced, media_stamped
//	guardian    guardian_signed
//
// The events of one commit take effect in that order of scrolls. Not every event's Go
// type is exported, but every Body encodes as JSON.
//
// A ledger is in format 1 until it takes an event that has a star, and then in format 2.
//
// # State
//
// Replay windows, the index of days and the head of each document's chain of
// receipts are a fold over the events, and nothing else changes them. A checkpoint
// of the fold spares Open a full replay. It is a cache: one that is missing,
// damaged or of another version is ignored. The replay state of relayed readings is a
// second cache, on disk, which Rebuild also makes afresh.
//
// # On disk
//
//	log/     the scrolls; see package eventlog
//	keyring  secret keys, mode 0600; events name them by fingerprint
package scrolls

import "github.com/daybook-ledger/daybook/internal/format/vtl"

type (
	// A Date is a UTC calendar day. Its text form is YYYY-MM-DD.
	Date = vtl.Date
	// A Time is an instant in whole Unix seconds. Its text form is RFC 3339.
	Time = vtl.Time
	// A Digest is a SHA-256 value. Its text form is lowercase hex.
	Digest = vtl.Digest
	// A DeviceID is a frame's dev_id.
	DeviceID = vtl.DeviceID
)

// ParseDate reads a date in the form YYYY-MM-DD.
func ParseDate(s string) (Date, error) { return vtl.ParseDate(s) }
