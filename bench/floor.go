//go:build linux

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"
)

// measureFloor times what no ledger can leave out, on all cores: base64, the AEAD and
// one SHA-256 for each frame. The members are found before the clock starts.
func measureFloor(l *load, frames [][]byte) (result, error) {
	members := make([][3][]byte, len(frames))
	for i, frame := range frames {
		for j, name := range []string{`"nonce":"`, `"ct":"`, `"tag":"`} {
			_, rest, _ := bytes.Cut(frame, []byte(name))
			members[i][j], _, _ = bytes.Cut(rest, []byte(`"`))
		}
	}
	digests, cores := make([][sha256.Size]byte, len(frames)), runtime.GOMAXPROCS(0)
	runtime.GC()

	start := time.Now()
	var group errgroup.Group
	for core := range cores {
		group.Go(func() error {
			var (
				nonce, sealed []byte
				data          [4]byte
			)
			for i := core * len(frames) / cores; i < (core+1)*len(frames)/cores; i++ {
				var errs [4]error
				nonce, errs[0] = base64.StdEncoding.AppendDecode(nonce[:0], members[i][0])
				sealed, errs[1] = base64.StdEncoding.AppendDecode(sealed[:0], members[i][1])
				sealed, errs[2] = base64.StdEncoding.AppendDecode(sealed, members[i][2])
				data = associatedData(i % devices)
				_, errs[3] = l.ciphers[i%devices].Open(sealed[:0], nonce, sealed, data[:])
				if err := errors.Join(errs[:]...); err != nil {
					return err
				}
				digests[i] = sha256.Sum256(frames[i])
			}
			return nil
		})
	}
	err := group.Wait()
	return result{name: "floor", time: time.Since(start)}, err
}
