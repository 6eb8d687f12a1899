package console

import (
	"bytes"
	"io"
	"mime"
	"os"
	"strconv"

	"github.com/daybook-ledger/daybook/internal/textfile"
)

// sendFile answers with a file to save. Its receipt is already written, so if the
// reader goes away, there is nothing left to do or to say.
func (v *visit) sendFile(name, mediaType string, size int64, content io.Reader) {
	h := v.w.Header()
	h.Set("Content-Type", mediaType)
	h.Set("Content-Length", strconv.FormatInt(size, 10))
	h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": textfile.FileName(name)}))
	_, _ = io.Copy(v.w, content)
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
