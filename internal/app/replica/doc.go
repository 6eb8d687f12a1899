// Package replica keeps a site's log on a NATS JetStream stream, and makes each copy
// of the ledger a follower of that stream or its one writer.
//
// # The stream
//
// A site has the stream DAYBOOK_NAME, where NAME is its ID with "_" written as "__"
// and "." as "_-". It has three kinds of subject:
//
//	daybook.NAME.claim            no body: a node starts to write, or ends the stream
//	daybook.NAME.attachment.HASH  a part of an attachment
//	daybook.NAME.commits          a part of a CBOR array of commits, each a byte string
//
// A run is the attachments of some commits and then those commits. It counts once its
// last part is stored, and one that is followed by another's start never will. A
// writer sends one commit in a run; moving a ledger onto a stream sends many. Each
// message has the header Daybook, which holds a label in JSON.
//
// # One writer
//
// Every message names the sequence number that it must follow, and is sent only once
// the one before it is stored. A node reads the stream to its end and then sends a
// claim, after which no message of an earlier writer can follow anything. So two
// writers never both commit, whatever their clocks say and whoever has the lease.
//
// The lease, in the bucket DAYBOOK_NAME, only keeps nodes from fencing each other out
// in turn, and says where the writer is.
package replica
