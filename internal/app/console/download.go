package console

import (
	"bytes"
	"io"
	"mime"
	"os"
	"strconv"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A download holds a place, so its reader may fall only so far behind a least pace.
const (
	leastPace     = 32 << 10 // bytes a second
	downloadSlack = 2 * time.Minute
)

// sendFile answers with a file to save. Its receipt is already written, so if the
// reader goes away, there is nothing left to do or to say.
func (v *visit) sendFile(name, mediaType string, size int64, content io.Reader) {
	h := v.w.Header()
	h.Set("Content-Type", mediaType)
	h.Set("Content-Length", strconv.FormatInt(size, 10))
	h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": textfile.FileName(name)}))
	// A file that stops short of its length ends the connection, so no browser keeps it.
	for due := time.Now().Add(downloadSlack); !time.Now().After(due); due = due.Add(time.Second) {
		if _, err := io.CopyN(v.w, content, leastPace); err != nil {
			return
		}
	}
}

// fileSender returns sendFile for the whole of a file on disk.
func (v *visit) fileSender(name, mediaType string) func(*os.File) error {
	return func(file *os.File) error {
		info, err := file.Stat()
		if err == nil {
			v.sendFile(name, mediaType, info.Size(), io.NewSectionReader(file, 0, info.Size()))
		}
		return err
	}
}

// sendWritten is sendFile for what a function writes.
func (v *visit) sendWritten(name, mediaType string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	v.sendFile(name, mediaType, int64(content.Len()), &content)
	return nil
}
