package tsa

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"golang.org/x/crypto/cryptobyte"
)

func unhex(s string) []byte {
	return must(hex.DecodeString(strings.ReplaceAll(s, " ", "")))
}

// The encodings follow X.690, sections 8.1.3, 8.7 and 10.
var berCases = map[string]struct{ ber, der, problem string }{
	"DER":                {ber: "3003 020105", der: "3003 020105"},
	"long length":        {ber: "30820004 02810105", der: "3003 020105"},
	"indefinite":         {ber: "3080 3080 020105 0000 0500 0000", der: "3007 3003 020105 0500"},
	"zeros as contents":  {ber: "3080 04020000 0000", der: "3004 04020000"},
	"chunks":             {ber: "2480 0401aa 2403 0401bb 0400 0000", der: "0402aabb"},
	"128 bytes":          {ber: "04820080" + strings.Repeat("aa", 128), der: "048180" + strings.Repeat("aa", 128)},
	"64 deep":            {ber: strings.Repeat("2480", 64) + strings.Repeat("0000", 64), der: "0400"},
	"65 deep":            {ber: strings.Repeat("2480", 65) + strings.Repeat("0000", 65), problem: "64 deep"},
	"empty":              {problem: "cut short"},
	"no end":             {ber: "3080 020105", problem: "cut short"},
	"child overruns":     {ber: "3002 020105", problem: "cut short"},
	"enormous length":    {ber: "0489 010000000000000000", problem: "cut short"},
	"stray end":          {ber: "3002 0000", problem: "end-of-contents"},
	"indefinite integer": {ber: "0280 05 0000", problem: "no length"},
	"chunk of a number":  {ber: "2403 020105", problem: "another type"},
	"high tag":           {ber: "1f1f00", problem: "above 30"},
	"trailing":           {ber: "0500 00", problem: "stray bytes"},
}

func TestToDER(t *testing.T) {
	for name, c := range berCases {
		der, err := toDER(unhex(c.ber))
		if !bytes.Equal(der, unhex(c.der)) || err != nil && !strings.Contains(err.Error(), c.problem) {
			t.Errorf("%s: got %x, %v", name, der, err)
		}
	}
}

func FuzzToDER(f *testing.F) {
	for _, c := range berCases {
		f.Add(unhex(c.ber))
	}
	f.Fuzz(func(t *testing.T, ber []byte) {
		der, err := toDER(ber)
		if err != nil {
			return
		}
		var body cryptobyte.String
		if s := cryptobyte.String(der); !s.ReadAnyASN1(&body, nil) || !s.Empty() {
			t.Errorf("%x is not one DER element", der)
		}
		if again, err := toDER(der); err != nil || !bytes.Equal(again, der) {
			t.Errorf("%x became %x, %v", der, again, err)
		}
	})
}
