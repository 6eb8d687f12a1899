package verifier

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

var errOtherBytes = errors.New("the bytes differ")

// sameBytes checks that r holds what write writes, and no more.
func sameBytes(r io.Reader, write func(io.Writer) error) error {
	if err := write(&comparer{r: r}); err != nil {
		return err
	}
	if _, err := io.ReadFull(r, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return errOtherBytes
	}
	return nil
}

// A comparer takes only the bytes that come next in r.
type comparer struct {
	r    io.Reader
	next []byte
}

func (c *comparer) Write(p []byte) (int, error) {
	c.next = slices.Grow(c.next[:0], len(p))[:len(p)]
	if _, err := io.ReadFull(c.r, c.next); err != nil || !bytes.Equal(c.next, p) {
		return 0, errOtherBytes
	}
	return len(p), nil
}
