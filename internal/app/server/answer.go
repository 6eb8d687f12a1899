package server

import (
	"bytes"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const jsonType = "application/json"

var jsonOptions = json.JoinOptions(json.Deterministic(true), jsontext.AllowInvalidUTF8(true))

// sendJSON answers with a value, which it encodes as it sends.
func sendJSON[T any](c *call, status int, value T) error {
	c.Header().Set("Content-Type", jsonType)
	c.WriteHeader(status)
	if err := json.MarshalWrite(textfile.JSONWriter(c), value, jsonOptions); err != nil {
		return err
	}
	_, err := io.WriteString(c, "\n")
	return err
}

// listPage is how much of a list is gathered before any is sent.
const listPage = 256 << 10

// sendList answers with {name: [...]}, however long. It has a worker while it gathers
// a page, and none while it sends one.
func sendList[T any](s *server, c *call, name string, each func(visit func(T) error) error) error {
	if err := s.startWork(c); err != nil {
		return err
	}
	c.Header().Set("Content-Type", jsonType)
	var page bytes.Buffer
	fmt.Fprintf(&page, "{%q:[", name)
	separator := "\n"
	err := each(func(item T) error {
		page.WriteString(separator)
		separator = ",\n"
		if err := json.MarshalWrite(textfile.JSONWriter(&page), item, jsonOptions); err != nil || page.Len() < listPage {
			return err
		}
		if _, err := page.WriteTo(c); err != nil {
			return err
		}
		return c.worker.await(c.context(), 1)
	})
	if err != nil {
		return err
	}
	page.WriteString("\n]}\n")
	_, err = page.WriteTo(c)
	return err
}

// An attachment is an answer that is to be saved as a file.
type attachment struct{ name, mediaType string }

func (a attachment) send(c *call, file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	h := c.Header()
	h.Set("Content-Type", a.mediaType)
	h.Set("Content-Length", strconv.FormatInt(info.Size(), 10))
	h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": textfile.FileName(a.name)}))
	c.WriteHeader(http.StatusOK)
	_, err = io.Copy(c, io.NewSectionReader(file, 0, info.Size()))
	return err
}

// spool sends what write writes, by way of a scratch file.
func (s *server) spool(c *call, a attachment, write func(io.Writer) error) error {
	return s.site.Spool(write, func(file *os.File) error { return a.send(c, file) })
}
