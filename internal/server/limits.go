package server

import "time"

// The limits of one request. docs/api.md states all that are in this file.
const (
	maxFrameBytes = 32 << 20 // as sent, and again once unpacked
	maxFrameLines = 250_000  // more than the shortest real frames need to fill that
	maxHeaderSize = 32 << 10
)

// The limits of all requests in flight. One token can take only a part of each, so
// that it cannot shut out the others.
const (
	// Memory is charged as a body arrives: its bytes, and lineCost for each line.
	maxMemory, maxMemoryOfToken = 384 << 20, 256 << 20
	lineCost                    = 512
	// A worker replays days or chains.
	maxWorkers, maxWorkersOfToken = 4, 2
	// A transfer is a long answer, which goes at the client's pace.
	maxTransfers, maxTransfersOfToken = 32, 8
)

// The limits of rates.
var (
	ingestRate  = allowance{perSecond: 50_000, burst: 100_000} // for each token
	readRate    = allowance{perSecond: 20, burst: 200}
	postRate    = allowance{perSecond: 1, burst: 100}
	failureRate = allowance{perSecond: 1, burst: 100} // bad tokens, for each address
	noiseRate   = allowance{perSecond: 1, burst: 20}  // log lines that a client can cause at will
)

// timeLimits bound how long a client can hold what its request has taken.
type timeLimits struct {
	header, idle time.Duration
	silence      time.Duration // between two parts of a body
	body         time.Duration // for all of it
	work         time.Duration // for a request's context; a finished file is sent regardless
	write        time.Duration // for each writeChunk of an answer
}

var defaultTimeLimits = timeLimits{
	header: 10 * time.Second, idle: 2 * time.Minute,
	silence: 15 * time.Second, body: 2 * time.Minute,
	work: 30 * time.Minute, write: 30 * time.Second,
}

const writeChunk = 32 << 10
