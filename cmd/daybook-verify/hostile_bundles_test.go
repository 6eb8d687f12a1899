//go:build linux && !race

package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const firstDay vtl.Date = 20_000

// day returns the manifest and the artifact of a day.
func (w *workshop) day(d *vtl.Day, class string) []entry {
	var artifact bytes.Buffer
	OK(w, d.WriteCBOR(&artifact))
	name := vtl.DayCBOR.Path(d.Date)
	manifest := fmt.Appendf(nil, `{"version":1,"date":"%s","site":"s","artifacts":{"day_cbor":{"path":%q,"sha256":"%s"}},"anchoring":{"channels":{}},
		"verification_bundle":{"disclosure_class":%q,"commitment_profile_id":%q,"checks_executed":[],"checks_skipped":[]}}`,
		d.Date, name, vtl.Sum(artifact.Bytes()), class, vtl.Profile)
	return []entry{{vtl.DayManifest.Path(d.Date), manifest}, {name, artifact.Bytes()}}
}

// dayOf returns the i-th day, which has n copies of a record.
func dayOf(i int, record string, n int) *vtl.Day {
	return vtl.NewDay("s", firstDay+vtl.Date(i), vtl.Digest{}, slices.Repeat([]vtl.Digest{vtl.Sum([]byte(record))}, n))
}

// daysWith returns days that each have a proof, which takes about packed bytes.
func (w *workshop) daysWith(kind vtl.Artifact, packed int, proof func(vtl.Digest) []byte) []string {
	var entries []entry
	for i, room := 0, w.unpacked; i < w.size/(750+packed); i++ {
		d := dayOf(i, "", 0)
		data := proof(d.Digest())
		if room -= len(data) + 1000; room < 0 {
			break
		}
		entries = append(append(entries, w.day(d, "C")...), entry{kind.Path(d.Date), data})
	}
	return w.zip(entries...)
}

const (
	tinyRecord = "\x00"
	leafSize   = 66 // in an artifact
)

var bundleShapes = []shape{
	{"zip/claims a huge file", "times its size", func(w *workshop) []string {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		Must(archive.CreateRaw(&zip.FileHeader{Name: vtl.DayCBOR.Path(firstDay), UncompressedSize64: 1 << 62}))(w)
		OK(w, archive.Close())
		return []string{w.file("hostile.zip", out.Bytes())}
	}},
	{"zip/many empty days", "manifest is missing", func(w *workshop) []string {
		var entries []entry
		for i := range w.size / 140 {
			entries = append(entries, entry{name: vtl.DayCBOR.Path(firstDay + vtl.Date(i))})
		}
		return w.zip(entries...)
	}},
	{"zip/one record many times", "more than once", func(w *workshop) []string {
		n := w.unpacked / (leafSize + 1)
		return w.zip(append(w.day(dayOf(0, tinyRecord, n), "A"), entry{"records/all.cborseq", []byte(repeated(tinyRecord, n))})...)
	}},
	{"zip/leaves in many batches", "more than once", func(w *workshop) []string {
		const batches = 64
		each := w.unpacked/leafSize/batches - 5
		d, batch := dayOf(0, tinyRecord, each*batches), dayOf(0, tinyRecord, each).Batches[0]
		d.Batches = nil
		for i := range batches {
			batch.ID = strconv.Itoa(i)
			d.Batches = append(d.Batches, batch)
		}
		return w.zip(append(w.day(d, "A"), entry{"records/one.cbor", []byte(tinyRecord)})...)
	}},
	{"zip/large records of tiny items", "more than once", func(w *workshop) []string {
		const items = 1 << 15
		record := "\x99\x80\x00" + strings.Repeat("\xf9\x3c\x00", items)
		n := w.unpacked / (len(record) + leafSize)
		return w.zip(append(w.day(dayOf(0, record, n), "A"), entry{"records/all.cborseq", []byte(strings.Repeat(record, n))})...)
	}},
	{"zip/a projection of one long string", "batch_id", func(w *workshop) []string {
		return w.zip(append(w.day(dayOf(0, tinyRecord, w.unpacked/330), "B"),
			entry{vtl.DayBlock.Path(firstDay), []byte(`{"` + repeated("a", w.unpacked/330*256))})...)
	}},
	{"folder/claims the most leaves", "cut short", func(w *workshop) []string {
		entries := w.day(dayOf(0, "", 0), "B")
		entries[1].data = bytes.Replace(entries[1].data, []byte("leaf_hashes\x80"), []byte("leaf_hashes\x9a\x05\xf5\xe1\x00"), 1)
		return w.folder(entries...)
	}},
	{"folder/a deep record", "too deep", func(w *workshop) []string {
		return w.folder(append(w.day(dayOf(0, tinyRecord, 1), "A"), entry{"records/0.cbor", []byte(repeated("\x81", w.size-2000))})...)
	}},
	{"folder/a record that claims a huge map", "cut short", func(w *workshop) []string {
		return w.folder(append(w.day(dayOf(0, tinyRecord, 1), "A"), entry{"records/0.cbor", []byte("\xbb" + repeated("\xff", 8))})...)
	}},
	{"folder/a deep manifest", "not valid JSON at byte 10004", func(w *workshop) []string {
		return w.folder(entry{vtl.DayManifest.Path(firstDay), []byte(`{"x":` + repeated("[", w.size-10))})
	}},
}
