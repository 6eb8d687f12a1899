// Package witnessd is a witness for other sites' logs (c2sp.org/tlog-witness).
//
// It cosigns a checkpoint only if it extends the last one that it cosigned for
// the same origin, and stores the checkpoint durably before it answers.
//
// # Folder
//
// ID is the SHA-256 of a log's origin, in lowercase hexadecimal.
//
//	key               the witness's name and private key
//	logs/ID.keys      the verifier keys trusted for the log, one a line
//	logs/ID.state     the last checkpoint cosigned, or a line that says none was
//	logs/ID.refused   signed checkpoints that were refused, in JSON
//	serve.lock        held by the Server, which alone replaces states and refusals
//	trust.lock        held by Trust, which alone writes keys and first states
//
// A log's state is written before its first key, so a trusted log with no state
// has lost it. The witness's own cosignature guards a state against damage.
// Every file is replaced whole, by renaming, so reading needs no lock.
//
// # Calls
//
//	GET  /ID/checkpoint    the last cosigned checkpoint, or 404
//	POST /add-checkpoint   the first of these that applies:
//
//	413  the body is over 128 KiB
//	400  it is malformed, or the checkpoint has extension lines
//	404  the origin is not trusted
//	403  no trusted key signed it, or a line that names one is wrong
//	400  the old size is above the checkpoint's
//	500  the state is missing or damaged
//	409  the old size is not the stored one, which the answer gives
//	422  the checkpoint does not extend the stored one
//	500  the new state could not be stored
//	200  the cosignature
//
// A second root for the stored size gets 422, as in the protocol's later drafts.
// Version 1.0.0 has 409 there, which invites a client to try again.
package witnessd
