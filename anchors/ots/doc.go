// Package ots gets and checks OpenTimestamps proofs, which show that a digest
// existed by the time of a Bitcoin block.
//
// [Client.Stamp] gets a pending proof from calendars, and hours later
// [Client.Upgrade] extends it to a block. Neither can tell whether a calendar
// told the truth. Only [Check] can, and it contacts nothing but the
// [HeaderSource] that it is given.
//
// # Format
//
// A proof is a tree. The message at its root is the subject's digest, each
// operation turns a message into the next, and each attestation is a claim about
// the message at its node.
//
//	proof       = magic 01 hash digest node
//	hash        = 02 | 03 | 08
//	node        = { ff item } item
//	item        = 00 attestation | operation node
//	operation   = 02 | 03 | 08 | 67      SHA-1, RIPEMD-160, SHA-256, Keccak-256
//	            | f0 bytes | f1 bytes    append, prepend
//	            | f2 | f3                reverse, spell in hex
//	attestation = tag bytes              the tag has 8 bytes and tells the payload
//	bytes       = a number, then that many bytes
//	number      = unsigned LEB128
//
// The payload of a pending attestation is a calendar's URI, as bytes. That of a
// Bitcoin, Litecoin or Ethereum attestation is a block height. Any other is kept
// as it is and proves nothing.
//
// Other writers pad numbers, repeat items and leave them unsorted, so all that
// is read. One form is written: attestations by tag and value, then operations
// by tag and argument, each once.
//
// # Rules
//
// A proof is verified when its digest is that of the [Subject], and for one of
// its Bitcoin attestations:
//
//   - the source has a header at that height;
//   - the header's hash meets the target that it declares;
//   - that target is hard enough for the [Network]; and
//   - the attested message is the header's merkle root.
//
// Heights are tried from the lowest, and the first match decides, whatever other
// branches say: each calendar writes its own. With no match, one attestation
// found wrong fails the proof, even if others are pending or unchecked.
//
// A header does not hold its height, and work does not place it in the best
// chain. For both, the source is trusted. Work only makes a lie expensive.
//
// # Limits
//
// A proof has at most [MaxSize] bytes, 10,000 operations, 255 of them on one
// path, and 1,000 attestations. A message has at most 4,096 bytes, all messages
// 1 MiB, a payload 8,192 bytes and a URI 1,000. A calendar's reply has at most
// 10,000 bytes, 500 operations, 64 KiB of messages and 8 attestations. Check
// asks for at most 32 headers.
package ots
