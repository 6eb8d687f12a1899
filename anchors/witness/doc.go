// Package witness gets and checks cosignatures on a small transparency log.
//
// A site lists its digests in a [Log]. A [Client] shows the log's checkpoint to
// witnesses, each of which cosigns only if it extends the last one that the
// witness saw. [Log.Prove] ties one leaf to a cosigned checkpoint, and [Check]
// verifies that proof against a [Policy], with neither clock nor network.
//
// # Format
//
// Every line below ends in a line feed. Base64 is standard and padded, and
// numbers are decimal with no leading zero.
//
// The log is an RFC 6962 tree over SHA-256. A leaf is three lines:
//
//	daybook/witness-leaf/v1
//	SUBJECT                    1 to 255 ASCII characters from ! to ~
//	DIGEST                     64 lowercase hexadecimal digits
//
// A checkpoint (c2sp.org/tlog-checkpoint) is a signed note with no extension
// lines:
//
//	ORIGIN
//	SIZE
//	base64(root hash)
//
//	— ORIGIN base64(key ID, signature)
//	— WITNESS base64(key ID, time, signature)      one for each cosigner
//
// The log signs the first three lines with Ed25519 (key type 0x01). A witness
// signs them with Ed25519 too (key type 0x04, c2sp.org/tlog-cosignature), after
// the lines "cosignature/v1" and "time SECONDS".
//
// A proof (c2sp.org/tlog-proof) is:
//
//	c2sp.org/tlog-proof@v1
//	extra base64(data)         optional; unsigned, and so ignored
//	index INDEX
//	base64(hash)               the inclusion proof, from the leaf's sibling up
//
//	CHECKPOINT
//
// # Rules
//
// A proof is sound when it has exactly this form and leads from the caller's
// leaf to the checkpoint's root. A sound proof is verified when:
//
//   - a log key in the policy, named as the origin is, signed the checkpoint;
//   - every signature line that names a key in the policy holds;
//   - the witnesses who cosigned, each counted once, make up the quorum.
//
// Lines that name other keys are ignored. A proof shows that a leaf is in the
// log, not that it is the only leaf for its subject.
//
// # Limits
//
// A proof or a policy has at most [MaxSize] bytes. A checkpoint has at most 100
// signatures and 2^62 leaves, a policy 64 witnesses, and a key's name 255
// bytes. A cosignature's time lies after 1970 began and before the year 10000.
package witness
