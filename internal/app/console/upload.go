package console

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	maxUploadSize = 512 << 20 // all files together
	maxTrustSize  = 16 << 20  // each file of trust, which is read into memory
)

// The fields of the form, other than those of trustFiles.
const (
	evidenceField = "evidence"
	dataField     = "data"

	systemRootsBox  = "system_roots"
	ownAuthorityBox = "own_authority"
	ownKeysBox      = "own_keys"
	strictBox       = "strict"
)

// An upload is a form whose files lie in a folder, each under the name of its field.
// The names that the sender gave are only ever shown.
type upload struct {
	dir     string
	names   map[string]string // by field
	checked map[string]bool
}

func (u *upload) path(field string) string { return filepath.Join(u.dir, field) }

func (u *upload) has(field string) bool { return u.names[field] != "" }

// shown replaces the server's paths in a text by the names that the sender knows.
func (u *upload) shown(text string) string {
	var pairs []string
	for field, name := range u.names {
		pairs = append(pairs, u.path(field), name)
	}
	return shorten(strings.NewReplacer(append(pairs, u.dir, "the upload")...).Replace(text), 2000)
}

func tooLarge(what string, limit int64) error {
	return refuse(http.StatusRequestEntityTooLarge, "The upload is too large", fmt.Sprintf("The limit for %s is %d MiB.", what, limit>>20),
		"Check it on your own machine with daybook-verify, which has no such limit.")
}

// receive stores the rest of a form in dir.
func (v *visit) receive(dir string) (*upload, error) {
	u := &upload{dir: dir, names: make(map[string]string), checked: make(map[string]bool)}
	seen := make(map[string]bool)
	for {
		part, err := v.parts.NextPart()
		if err == io.EOF { // a form that is cut short gives an error that wraps it
			break
		} else if err != nil {
			return nil, uploadError(err)
		}
		if seen[part.FormName()] {
			return nil, badForm("each field takes one file; put a bundle's folder in a zip archive")
		}
		seen[part.FormName()] = true
		if err := u.take(part); err != nil {
			return nil, err
		}
	}
	if !u.has(evidenceField) {
		return nil, badForm("no evidence was chosen")
	}
	return u, nil
}

func (u *upload) take(part *multipart.Part) error {
	field, limit := part.FormName(), int64(maxUploadSize)
	switch {
	case slices.Contains([]string{systemRootsBox, ownAuthorityBox, ownKeysBox, strictBox}, field):
		u.checked[field] = true
		return nil
	case slices.ContainsFunc(trustFiles, func(f trustFile) bool { return f.Field == field }):
		limit = maxTrustSize
	case field != evidenceField && field != dataField:
		return badForm("the form has no field " + strconv.Quote(shorten(field, 40)))
	}
	if part.FileName() == "" {
		return nil // none was chosen
	}
	file, err := os.OpenFile(u.path(field), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	size, err := io.Copy(file, io.LimitReader(part, limit+1))
	if err = errors.Join(err, file.Close()); err != nil {
		return uploadError(err)
	}
	if size > limit {
		return tooLarge("a file of trust", limit)
	}
	u.names[field] = shorten(part.FileName(), 120)
	return nil
}

// uploadError tells the sender's faults from the disk's.
func uploadError(err error) error {
	if _, ours := errors.AsType[*fs.PathError](err); ours {
		return err
	}
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return errUploadTooLarge
	}
	return refuse(http.StatusBadRequest, "The upload did not arrive whole", "It was cut short, was malformed, or was too slow.",
		"Send it again, or check it on your own machine with daybook-verify.")
}

var errUploadTooLarge = tooLarge("all files together", maxUploadSize)
