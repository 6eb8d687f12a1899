package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"time"
)

// A file is a member of an archive. It has no owner and no time of its own.
type file struct {
	name string
	mode fs.FileMode
	data []byte
}

// modified is every member's time.
var modified = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// readManual returns the licence and the pages that go into every archive.
func readManual(root fs.FS) (files []file, err error) {
	pages, err := fs.Glob(root, "docs/[a-z]*.*")
	if err != nil {
		return nil, err
	}
	for _, name := range append([]string{"LICENSE", "README.md"}, pages...) {
		data, err := fs.ReadFile(root, name)
		if err != nil {
			return nil, err
		}
		files = append(files, file{name, 0o644, data})
	}
	return files, nil
}

func writeTar(w io.Writer, folder string, files []file) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, f := range files {
		err := archive.WriteHeader(&tar.Header{Name: folder + "/" + f.name, Mode: int64(f.mode), Size: int64(len(f.data)), ModTime: modified})
		if err == nil {
			_, err = archive.Write(f.data)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func writeZip(w io.Writer, folder string, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range files {
		header := &zip.FileHeader{Name: folder + "/" + f.name, Method: zip.Deflate, Modified: modified}
		header.SetMode(f.mode)
		member, err := archive.CreateHeader(header)
		if err == nil {
			_, err = member.Write(f.data)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}
