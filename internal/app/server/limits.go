package server

import (
	"time"

	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/source/plainjson"
)

// The limits of one request. docs/api.md states all that are in this file.
const (
	maxBodySize     = 32 << 20 // of frames or a file, as sent and again once unpacked
	maxFrameLines   = 250_000  // more than the shortest real frames need to fill that
	maxExplainLines = 20_000
	maxWebhookSize  = max(lorawan.MaxEventSize, plainjson.MaxSize)
	maxJSONSize     = 128 << 10
	maxHeaderSize   = 32 << 10
	maxMediaName    = 255
	maxExportDays   = 366 // a bundle is built on the disk that ingest needs
)

// The limits of all requests in flight. One token can take only a part of each, so
// that it cannot shut out the others.
const (
	// Memory is charged as a body arrives: its bytes, and lineCost for each line.
	maxFrameMemory, maxFrameMemoryOfToken   = 384 << 20, 256 << 20
	maxUploadMemory, maxUploadMemoryOfToken = 128 << 20, 96 << 20
	lineCost                                = 512

	maxJobs, maxJobsOfToken       = 64, 16
	maxWorkers, maxWorkersOfToken = 4, 2
	maxWorkerWait                 = 10 * time.Second
)

// The limit of log lines that a client can cause at will. Package access has the
// rates of requests.
const noisePerSecond, noiseBurst = 1, 20

// maxConnections bounds the memory and the file descriptors that clients can take.
const maxConnections = 4096

// The limits of time, which bound how long a client can hold what it has taken.
const (
	headerTime  = 10 * time.Second
	idleTime    = 2 * time.Minute
	silenceTime = 15 * time.Second // between two parts of a body
	bodyTime    = 2 * time.Minute  // for all of it
	workTime    = 30 * time.Minute // a file that is finished is sent regardless
	writeTime   = 30 * time.Second // for each writeChunk of an answer
	writeChunk  = 32 << 10
)
