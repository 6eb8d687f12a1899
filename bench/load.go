//go:build linux

package main

import (
	"bufio"
	"bytes"
	"crypto/cipher"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/crypto/chacha20poly1305"
)

const devices = 1000

var day = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// A load is a device list, and a capture of one day in which they take turns.
type load struct {
	deviceList, capture string
	frames              int
	ciphers             [devices]cipher.AEAD
}

func associatedData(device int) [4]byte {
	const environment = 1
	return [4]byte{byte(device >> 8), byte(device), environment, 0}
}

func writeLoad(dir string, frames int) (*load, error) {
	l := &load{deviceList: filepath.Join(dir, "devices.csv"), capture: filepath.Join(dir, "capture.log"), frames: frames}
	source := rand.NewChaCha8([32]byte{})
	list, salts := []byte("dev_id,key,salt8\n"), [devices]uint64{}
	for id := range devices {
		var key [chacha20poly1305.KeySize]byte
		_, _ = source.Read(key[:]) // never fails
		aead, err := chacha20poly1305.NewX(key[:])
		if err != nil {
			return nil, err
		}
		l.ciphers[id], salts[id] = aead, source.Uint64()
		list = fmt.Appendf(list, "%d,%x,%016x\n", id, key, salts[id])
	}
	if err := os.WriteFile(l.deviceList, list, 0o600); err != nil {
		return nil, err
	}

	file, err := os.Create(l.capture)
	if err != nil {
		return nil, err
	}
	out, random, text := bufio.NewWriter(file), rand.New(source), base64.StdEncoding.EncodeToString
	for i := range frames {
		id, counter := i%devices, uint64(i/devices)
		var nonce []byte
		for _, part := range []uint64{salts[id], counter, random.Uint64()} {
			nonce = binary.BigEndian.AppendUint64(nonce, part)
		}
		payload := fmt.Appendf(nil, `{"temp_c":%d.%d,"rh":%d,"battery_mv":%d,"lux":%d}`,
			10+random.IntN(20), random.IntN(10), 30+random.IntN(60), 3000+random.IntN(600), random.IntN(10_000))
		data := associatedData(id)
		sealed := l.ciphers[id].Seal(nil, nonce, payload, data[:])
		at := day.Add(time.Duration(int64(i)*86_400/int64(frames)) * time.Second)
		fmt.Fprintf(out, `%s {"hdr":{"dev_id":%d,"msg_type":1,"fc":%d,"flags":0},"nonce":"%s","ct":"%s","tag":"%s"}`+"\n",
			at.Format(time.RFC3339), id, counter, text(nonce), text(sealed[:len(payload)]), text(sealed[len(payload):]))
	}
	return l, errors.Join(out.Flush(), file.Sync(), file.Close())
}

// read returns the frames, without their times.
func (l *load) read() (frames [][]byte, err error) {
	capture, err := os.ReadFile(l.capture)
	for line := range bytes.Lines(capture) {
		_, frame, _ := bytes.Cut(bytes.TrimSpace(line), []byte(" "))
		frames = append(frames, frame)
	}
	return frames, err
}
