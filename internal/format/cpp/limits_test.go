package cpp

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// verdictOn returns the first failure of a pack, if it has one.
func verdictOn(t *testing.T, pack string) error {
	if r := Must(Verify(t.Context(), []byte(pack), Options{}))(t); !r.Code.Holds() {
		return errors.New(r.Failures[0].String())
	}
	return nil
}

func TestEventLimits(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	l := newLedgerWith(t, "chain", key)
	l.ingest(1, "")
	members := Must(strictjson.Members(l.entries[0].Event.JSON(), 100))(t)
	// with returns the event with more members, signed afresh.
	with := func(more string) string {
		body := "{" + more + string(hashedForm(members)[1:])
		hash := sha256.Sum256(Must(jcs.Transform([]byte(body)))(t))
		return fmt.Sprintf(`{"EventHash":"sha256:%x","Signature":%q,%s`, hash, base64.StdEncoding.EncodeToString(ed25519.Sign(key, hash[:])), body[1:])
	}
	open := func(event string) error { return ErrorOf(OpenEvent([]byte(event), l.signer.Key())) }

	Limit(t, "canonical size", 64<<10, "65536", func(n int) error {
		return open(with(`"x":"` + strings.Repeat("a", n-len(with(`"x":"",`))) + `",`))
	})
	Limit(t, "written size", 4<<20, "4194304", func(n int) error { return open(with(strings.Repeat(" ", n-len(with(""))))) })
	Limit(t, "nesting", 32, "32 deep", func(n int) error {
		return open(with(`"x":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + ","))
	})
	Limit(t, "members", 256, "256 members", func(n int) error {
		var more strings.Builder
		for i := range n - len(members) {
			fmt.Fprintf(&more, `"x%d":0,`, i)
		}
		return open(with(more.String()))
	})

	name := func(n int) string { return strings.Repeat("a", n) }
	Limit(t, "a chain's ID", 256, "256 bytes", func(n int) error {
		return ErrorOf(l.signer.Ingest(l.chains.Get(ChainID(name(n))), l.header(), Capture{Asset: photo(0)}))
	})
	Limit(t, "a collection's ID", 256, "256 bytes", func(n int) error {
		return ErrorOf(l.signer.Ingest(l.chain(), l.header(), Capture{Asset: photo(0), Collection: CollectionID(name(n))}))
	})
	Limit(t, "a Self-Attested Name", 256, "256 bytes", func(n int) error {
		return open(with(`"SignerInfo":{"Name":"` + name(n) + `","AttestedAt":"2026-03-01T10:29:55.000Z"},`))
	})
	Limit(t, "decimals", 7, "0 to 7", func(n int) error { return ErrorOf(NewOpening(1, 1, n, [32]byte{1})) })
	Limit(t, "a list", 64, "64 elements", func(n int) error {
		return ErrorOf(strictjson.Decode[[]int]([]byte("[" + strings.Repeat("0,", n-1) + "0]")))
	})
}

func TestFailuresListedLimit(t *testing.T) {
	Limit(t, "failures", 10, "omitted", func(n int) error {
		media := make([]Hash, n)
		for i := range media {
			media[i][0] = byte(i)
		}
		r := Must(Verify(t.Context(), vector(t, "one-leaf.json"), Options{Media: media}))(t)
		if Equal(t, "listed", len(r.Failures), 10); r.Omitted > 0 {
			return errors.New("omitted")
		}
		return nil
	})
}

func TestPackLimits(t *testing.T) {
	FullSize(t)
	pack := string(vector(t, "one-leaf.json"))
	Limit(t, "size", 512<<20, "536870912", func(n int) error { return verdictOn(t, pack+strings.Repeat(" ", n-len(pack))) })

	// A million sound events would be past the limit of size, so these are only counted.
	for n, want := range map[int]string{1_000_000: "Events[0]", 1_000_001: "more than 1000000"} {
		Fails(t, verdictOn(t, string(edit(t, []byte(strings.Replace(pack, `"Event"`, `"x"`, 1)), "Events", "["+strings.Repeat("0,", n-1)+"0]"))), want)
	}
}
