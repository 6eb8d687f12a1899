// Package receipt holds the wire formats of ProofBundle 1.1.0, which the ledger
// and the verifier share: receipts, Guardian anchors and bundles.
//
// # Receipts
//
// A receipt is a JSON object. Its root_hash is the BLAKE3 of the rest of it in
// canonical form, and its previous_hash is the root_hash of the receipt before it
// in its document's chain. The canonical form is what Python writes with
//
//	json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
//
// which is not RFC 8785: names sort by code point, integers keep every digit, and
// 1.0 stays 1.0.
//
// # Bundles
//
// A bundle is one chain, from its first receipt to a document_download, among
// sections that no hash covers. Anyone can write such a chain afresh, so ours
// add one member, which ties the last receipt to a signature:
//
//	"x-daybook": {
//	  "format":    "daybook-proofbundle-v1",
//	  "anchor":    the signed Guardian anchor,
//	  "inclusion": {"entry": N, "previous_entry": N, "path": [hash, …]},
//	  "proofs":    {"ots": base64, "tsa": base64, "peers": base64}
//	}
//
// The path is an RFC 6962 proof, over BLAKE3, that the anchor's root of the
// automation scroll holds this deterministic CBOR at that entry:
//
//	["receipt_issued", 1, the receipt's timestamp in Unix seconds,
//	 {"receipt": the canonical receipt as bytes, "previous_entry": N}]
package receipt
