package verifier

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// maxJSONSize bounds evidence that is one JSON text, which is held in memory.
const maxJSONSize = max(receipt.MaxBundleSize, cpp.MaxPackSize)

// A jsonFile is evidence that is one JSON object.
type jsonFile struct {
	path string
	text []byte // as UTF-8; it may be malformed
	// members holds the top-level values that were read before any fault.
	members map[string]jsontext.Value
}

// verifyJSON tells the kind of a JSON object from its members. A file that shows
// its kind and then breaks off is evidence that fails, not evidence of no kind.
func verifyJSON(ctx context.Context, path string, opts Options) (*Report, error) {
	file, err := readJSON(path)
	if err != nil {
		return nil, err
	}
	if string(file.members["format"]) == `"`+receipt.AnchorFormat+`"` {
		return verifyAnchorFile(ctx, file, opts)
	}
	if file.isProofBundle() {
		return verifyProofBundle(ctx, file, opts)
	}
	if cpp.Detect(file.members) {
		return verifyPack(ctx, file, opts)
	}
	return nil, unknownKind(path)
}

func readJSON(path string) (*jsonFile, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // nothing was written
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > maxJSONSize {
		return nil, fmt.Errorf("%w: %s is no zip archive, and is larger than the limit of %d bytes for JSON", ErrUnknownKind, path, maxJSONSize)
	}
	// Gzip is not read, since it would let a small file cost as much as a large one.
	raw := bufio.NewReader(f)
	if start, _ := raw.Peek(2); string(start) == "\x1f\x8b" {
		return nil, fmt.Errorf("%w: %s is compressed with gzip; unpack it first", ErrUnknownKind, path)
	}
	const limit = maxJSONSize // UTF-16 can grow as it is decoded
	decoded, err := textfile.Decode(raw)
	if err != nil {
		return nil, unknownKind(path)
	}
	in := bufio.NewReader(decoded)
	if start, _ := in.Peek(512); !bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")) {
		return nil, unknownKind(path)
	}
	text := bytes.NewBuffer(make([]byte, 0, min(info.Size(), limit)+bytes.MinRead))
	if _, err := text.ReadFrom(io.LimitReader(in, limit+1)); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if int64(text.Len()) > limit {
		return nil, fmt.Errorf("%s holds more than %d bytes of JSON, which is the limit", path, limit)
	}

	file := &jsonFile{path: path, text: text.Bytes(), members: make(map[string]jsontext.Value)}
	dec := jsontext.NewDecoder(text, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	const mostMembers = 1000
	for _, err = dec.ReadToken(); err == nil && dec.PeekKind() == '"' && len(file.members) < mostMembers; {
		var name jsontext.Token
		if name, err = dec.ReadToken(); err == nil {
			key := name.String()
			// The decoder reads in place, so the value stays good.
			file.members[key], err = dec.ReadValue()
		}
	}
	return file, nil
}
