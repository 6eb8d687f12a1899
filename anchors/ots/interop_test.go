package ots

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

type interopCases struct {
	Cases   []struct{ Proof, File, Digest, Expected string }
	Upgrade struct {
		Before, After, URI string
		RequestPath        string `json:"request_path"`
		ReplyBody          string `json:"reply_body"`
	}
}

func interopFile(t *testing.T, name string) []byte {
	t.Helper()
	return testenv.ReadFile(t, testenv.Interop(t, "ots", name))
}

func readInterop(t *testing.T) (cases interopCases) {
	t.Helper()
	if err := json.Unmarshal(interopFile(t, "cases.json"), &cases); err != nil || len(cases.Cases) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	return cases
}

func TestInteropStatus(t *testing.T) {
	trust := Trust{Headers: mustHeaders(t, interopFile(t, "headers.txt"))}
	for _, test := range readInterop(t).Cases {
		t.Run(test.Proof, func(t *testing.T) {
			proof := interopFile(t, test.Proof)
			if test.Expected == "malformed" {
				_, err := Parse(proof)
				wantError(t, err, "malformed proof: at byte")
				return
			}
			for _, subject := range []Subject{Digest(unhex(test.Digest)), Data(bytes.NewReader(interopFile(t, test.File)))} {
				_, err := Check(t.Context(), proof, subject, trust)
				wantStatus(t, err, test.Expected)
			}
		})
	}
}

func TestInteropUpgrade(t *testing.T) {
	test := readInterop(t).Upgrade
	p, err := Parse(interopFile(t, test.Before))
	wantError(t, err, "")
	reply := interopFile(t, test.ReplyBody)
	client := &Client{Allow: PublicAllowlist(), HTTP: offline(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.String() != test.URI+test.RequestPath {
			t.Errorf("asked for %s", r.URL)
		}
		_, _ = w.Write(reply)
	})}
	changed, faults, err := client.Upgrade(t.Context(), p)
	if err != nil || len(faults) > 0 || !changed[0] || !bytes.Equal(p.Bytes(), interopFile(t, test.After)) {
		t.Errorf("Upgrade gave %v, %v, %v and %x", changed, faults, err, p.Bytes())
	}
}

// The IDs were computed with python-bitcoinlib.
func TestInteropTransactions(t *testing.T) {
	for name, want := range map[string]string{
		"client/hello-world.txt.ots": "7e9f0f7d9daa2d9e51b2e22f4abe814c3f90539afa778a9bef88dc64627cb2ec",
		"client/empty.ots":           "9399db17384092592431f2fe850d9e3baa3372dcbfb2c00dd4180900db2eaab4",
		"js/osdsp-four-bitcoin.ots":  "1491c13ace732342bbb40aa514724607a1aacdb3687f2802a62e29930b668ead",
		"js/hello-world-ltc.ots":     "",
	} {
		p, err := Parse(interopFile(t, name))
		wantError(t, err, "")
		if got := p.Claims().TxID; got != want {
			t.Errorf("%s: TxID is %q, want %q", name, got, want)
		}
	}
}

// Each era's work is held against a real block from shortly before it.
func TestErasAskFarLessThanRealBlocks(t *testing.T) {
	source := mustHeaders(t, interopFile(t, "headers.txt"))
	for i, height := range []uint64{358391, 523364, 912095} {
		h, err := source.Header(t.Context(), height)
		wantError(t, err, "")
		wantError(t, Mainnet.checkWork(h, height), "")
		era, tenfold := eras[i], new(big.Int).Mul(expandTarget(header(h).bits()), big.NewInt(10))
		if era.height < height || era.start.Before(header(h).time()) || uint(tenfold.BitLen()) > 256-era.work {
			t.Errorf("era %+v is too demanding for block %d", era, height)
		}
	}
}

func TestPythonAgrees(t *testing.T) {
	python := testenv.Python(t, "opentimestamps.core.timestamp")
	chain := otstest.NewChain(t)
	client := &Client{Calendars: []string{chain.NewCalendar().URL, chain.NewCalendar().URL}}
	proofs := mustStamp(t, client, 7)
	chain.Mine()
	_, _, err := client.Upgrade(t.Context(), proofs[3:]...)
	wantError(t, err, "")

	var input, want strings.Builder
	for _, p := range append(proofs, mustParse(t, everything)) {
		var messages []string
		for _, s := range p.root.sites(p.digest) {
			messages = append(messages, hex.EncodeToString(s.msg))
		}
		slices.Sort(messages)
		fmt.Fprintf(&input, "%x\n", p.Bytes())
		fmt.Fprintf(&want, "%x %s\n", p.Bytes(), strings.Join(messages, " "))
	}
	cmd := exec.CommandContext(t.Context(), python, "testdata/reference.py")
	cmd.Stdin, cmd.Stderr = strings.NewReader(input.String()), t.Output()
	got, err := cmd.Output()
	if wantError(t, err, ""); !slices.Equal(strings.Fields(string(got)), strings.Fields(want.String())) {
		t.Errorf("Python printed\n%s\nwant\n%s", got, &want)
	}
}
