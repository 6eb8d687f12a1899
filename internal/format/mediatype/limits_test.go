package mediatype

import (
	"errors"
	"slices"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestLimits(t *testing.T) {
	searched := func(data []byte) error {
		if info := inspect(t, data); info.Location != Absent {
			return errors.New(info.Why)
		}
		return nil
	}
	// withText returns a PNG file with text chunks of up to so many bytes each.
	withText := func(total, each int) []byte {
		const end = 12 // the IEND chunk
		data := []byte(pngSignature)
		for ; total > 0; total -= each {
			png := pngWith("tEXt", "a\x00"+strings.Repeat("\x00", min(total, each)-2))
			data = append(data, png[len(pngSignature):len(png)-end]...)
		}
		png := pngWith("tEXt", "")
		return append(data, png[len(png)-end:]...)
	}
	Limit(t, "boxes deep", 16, "damaged", func(n int) error {
		nested := box("udta")
		for range n - 1 {
			nested = box("udta", nested)
		}
		return searched(slices.Concat(ftyp, nested))
	})
	t.Run("metadata", func(t *testing.T) {
		FullSize(t)
		Limit(t, "a block", 4<<20, "more metadata", func(n int) error { return searched(withText(n, n)) })
		Limit(t, "a file", 16<<20, "more metadata", func(n int) error { return searched(withText(n, 3<<20)) })
	})
}
