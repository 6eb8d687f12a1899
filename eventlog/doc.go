// Package eventlog keeps named append-only logs, called scrolls, in Pebble. It
// knows nothing of what their entries mean.
//
// # Commits
//
// A commit appends entries to any number of scrolls, atomically, and is synced
// before Commit returns. Commits are numbered from 1. Each has a header in
// deterministic CBOR:
//
//	[1, number, previous commit's hash, time in Unix nanoseconds,
//	 {scroll: [size, root], …}, [attached hash, …], [erased hash, …]]
//
// The header gives the head of every scroll, so the log as of any commit is one
// read away. The commit's hash is BLAKE3(0x02 ‖ header). ReadCommit returns a
// commit as one byte string, which Apply appends to a copy of the log.
//
// # Trees
//
// A scroll's root is the Merkle tree hash of RFC 6962 with BLAKE3-256 in place
// of SHA-256: BLAKE3(0x00 ‖ entry) for a leaf, BLAKE3(0x01 ‖ left ‖ right) for a
// node, and BLAKE3 of nothing for no entries. Proofs are those of RFC 6962. Every
// read is checked against the root.
//
// # Attachments
//
// Bytes that may have to be erased are attached: an entry holds their BLAKE3
// hash, and the bytes lie in a file of their own, because a value deleted from
// Pebble lingers in its files. Erasing changes no root.
//
// # Guests
//
// Only one process can open a log. It can Serve others on the same machine, which
// Join it. A guest reads through the host and checks every hash itself. To write,
// it takes a Turn, during which the host writes nothing.
//
// # Mirrors
//
// A log may be one of several copies. Its Mirror then gets each commit first, and
// decides which copy writes. The others Apply what that one has published.
//
// # On disk
//
//	FORMAT              "daybook eventlog N\n": 1, until RequireFormat raises it
//	REACHED             "commit N\n": the last commit at the last Close
//	MIRRORED            empty; present if the log is one of several copies
//	attachments/HH/HEX  one attachment, named by its hash
//	staged/HEX          an attachment whose commit is under way
//	db/                 Pebble:
//	  c number            commit hash ‖ header
//	  e scroll 0 index    commit number ‖ leaf hash ‖ entry
//	  a hash              1 if the attachment is held, 0 if it is erased
//	  n scroll 0 level i  a tree node; a cache, mended when found wrong
//	  l key               a local value, outside every hash
//
// Numbers and indexes are 8 bytes, big-endian.
package eventlog
