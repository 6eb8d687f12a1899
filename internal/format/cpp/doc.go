// Package cpp makes and checks the evidence of the Content Provenance Profile,
// draft-vso-cpp-core-02. Section numbers are the draft's, and docs/conformance.md has
// the decisions that it leaves open. The package keeps no state and reads no clock,
// but for the budget of [Precheck]: times, IDs and secrets come from the caller.
//
// # Recording
//
// A [Signer] makes each [Event] as the next of a [Chain]. A ledger then keeps:
//
//   - the event's [Link] for good, folding it into [Chains];
//   - [Event.JSON] where it can be erased, to be read back by [OpenEvent];
//   - [Opening.JSON], if there is a location, where it can be replaced by a
//     coarser one or erased by itself.
//
// To anchor, build a [Tree] over the waiting events, have an authority stamp its
// root, and keep the hashes and the response: [NewStamp] makes every [Anchor]
// from them again. To seal, pass [Members] to [Signer.Seal]. To erase, pass the
// link's [Stub] to [Signer.Tombstone], and then destroy the JSON and the opening.
// Events that a device signed come in through [Accept].
//
// A chain has one key. So a ledger cannot add to a chain that it imported: it
// signs the TOMBSTONEs and EXPORTs for that chain in one of its own, and hands
// them out as [Pack.Custody].
//
// # Exporting
//
// Fill in a [Pack], and call [Pack.WriteJSON] or [Pack.WriteZip]. For a whole chain,
// first append the event from [Signer.Export], stamp it if an authority is in
// reach, and put the proof that the ledger holds it in [Pack.Daybook].
//
// # Checking
//
// [Verify] and [VerifyZip] are the only ways to read a pack, and hand it back in
// the [Result] only if it holds. They do not judge [Pack.Daybook].
//
// # Format
//
// The pack of one event has the shapes of the draft's Appendix A:
//
//	{"Event", "PublicKey", "Anchor"?, "Location"?, "ChainContext"?, "x-daybook"?}
//
// That of a chain or a collection lists entries:
//
//	{"Scope"?: "chain" | "collection", "PublicKey", "ChainContext"?, "x-daybook"?,
//	 "Events":   [{"Event" | "Erased", "Anchor"?, "Location"?}, …],
//	 "Custody"?: [{"Event", "PublicKey", "Anchor"?}, …]}
//
// An Anchor with no TSA takes that of the last one before it with the same
// AnchorDigest. A zip archive holds pack.json, and media/HEX.EXT for each file
// enclosed, where HEX is its SHA-256.
//
// # Limits
//
// A pack has at most [MaxPackSize] bytes and [MaxEvents] events. An event has at
// most [MaxEventSize] bytes in canonical form, 256 members and 32 levels of
// nesting, and takes at most 4 MiB as it is written with its anchor.
package cpp
