//go:build linux && !race

package main

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// overlapping returns an archive whose entries all share one long deflate stream,
// which unpacks to nothing.
func (w *workshop) overlapping(first string, name func(i int) string) []string {
	const fourEmptyBlocks, lastBlock = "\x02\x08\x20\x80\x00", "\x03\x00"
	stream := repeated(fourEmptyBlocks, w.size/2) + lastBlock
	le := binary.LittleEndian
	out := slices.Concat([]byte("PK\x03\x04"), make([]byte, 26), []byte(stream))
	start, count := len(out), 0
	for next := first; len(out) < w.size-200; next, count = name(count), count+1 {
		header := append([]byte("PK\x01\x02"), make([]byte, 42)...)
		le.PutUint16(header[10:], zip.Deflate)
		le.PutUint32(header[20:], uint32(len(stream)))
		le.PutUint16(header[28:], uint16(len(next)))
		out = append(append(out, header...), next...)
	}
	end := append([]byte("PK\x05\x06"), make([]byte, 18)...)
	le.PutUint16(end[8:], uint16(count))
	le.PutUint16(end[10:], uint16(count))
	le.PutUint32(end[12:], uint32(len(out)-start))
	le.PutUint32(end[16:], uint32(start))
	return []string{w.file("hostile.zip", append(out, end...))}
}

// daysSharing returns as many days as fit, which all list one file.
func (w *workshop) daysSharing(class string, kind vtl.Artifact, data []byte) []string {
	entries := []entry{{"shared", data}}
	listed := fmt.Sprintf(`%q:{"path":"shared","sha256":"%s"},`, kind.Key, vtl.Sum(data))
	for i := range w.size / 900 {
		day := w.day(dayOf(i, "", 0), class)
		day[0].data = bytes.Replace(day[0].data, []byte(`"day_cbor"`), []byte(listed+`"day_cbor"`), 1)
		entries = append(entries, day...)
	}
	return w.zip(entries...)
}

// manifests returns an archive that is full of the largest manifests.
func (w *workshop) manifests(text func(size int) string) []string {
	size := min(w.unpacked, vtl.MaxManifestSize)
	data := []byte(text(size - 100))
	var entries []entry
	for i := range w.unpacked / size {
		entries = append(entries, entry{vtl.DayManifest.Path(firstDay + vtl.Date(i)), data})
	}
	return w.zip(entries...)
}

// multiplyingShapes try to have the same bytes unpacked, read or kept many times.
var multiplyingShapes = []shape{
	{"zip/overlapping entries", "overlap", func(w *workshop) []string {
		return w.overlapping(vtl.DayCBOR.Path(firstDay), func(i int) string { return "._" + strconv.Itoa(i) })
	}},
	{"zip/tiny records that days share", "more records than", func(w *workshop) []string {
		return w.zip(slices.Concat(w.day(dayOf(0, tinyRecord, w.unpacked/(leafSize+4)), "A"), w.day(dayOf(1, tinyRecord, 1), "A"),
			[]entry{{"records/all.cborseq", []byte(repeated(tinyRecord, w.unpacked/20))}})...)
	}},
	{"zip/days that share a policy", "a file of another day", func(w *workshop) []string {
		policy := `{"format":"` + vtl.PolicyFormat + `","selection":{"devices":` + list("1", min(w.unpacked, vtl.MaxManifestSize)-100) + `}}`
		return w.daysSharing("B", vtl.WithheldPolicy, []byte(policy))
	}},
	{"zip/days that share a proof", "a file of another day", func(w *workshop) []string {
		return w.daysSharing("C", vtl.DayTSR, deepBER(min(w.unpacked/2, 1<<20)))
	}},
	{"zip/manifests of tiny items", "commitment_profile_id", func(w *workshop) []string {
		return w.manifests(func(size int) string { return `{"verification_bundle":{"checks_skipped":` + list("{}", size) + `}}` })
	}},
	{"json/gzip", "unpack it", func(w *workshop) []string {
		return []string{w.gzip("hostile.json", w.proofBundle(repeated(" ", w.unpacked)))}
	}},
	{"pack/packed too tightly", "20 times", func(w *workshop) []string { return w.zippedPack("0", list("0", w.packRoom()+2<<20)) }},
	{"pack/overlapping entries", "overlap", func(w *workshop) []string {
		return w.overlapping("pack.json", func(i int) string { return fmt.Sprintf("media/%s.%d", vtl.Sum(nil), i) })
	}},
}
