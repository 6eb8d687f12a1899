package cli

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/verifier"
)

// verifyOptions reads the trust and the policy from the flags of verify.
func verifyOptions(c *Context) (opts verifier.Options, err error) {
	opts = verifier.Options{SystemRoots: true, Strict: c.Bool("strict"), Data: c.String("data"), Media: c.StringSlice("media"), Legacy: c.Bool("legacy")}
	if err := readSigners(c, &opts); err != nil {
		return opts, err
	}
	if opts.CRLs, err = readEach(c.StringSlice("crl"), tsa.ParseCRLs); err != nil {
		return opts, err
	}
	if opts.Bitcoin, err = bitcoinTrust(c); err != nil {
		return opts, err
	}
	if opts.WitnessPolicy, err = witnessPolicy(c); err != nil {
		return opts, err
	}
	if opts.Require, err = ParseList(c.StringSlice("require"), parseChannel); err != nil {
		return opts, err
	}
	digest, err := Parse(c, "digest", parseDigest)
	if digest != nil {
		opts.Digest = *digest
	}
	if digest != nil && c.IsSet("data") {
		err = errors.New("give --digest or --data, not both")
	} else if c.IsSet("data") && opts.Data == "" {
		err = errors.New("--data is empty")
	}
	return opts, err
}

// readSigners reads --tsa-root and --key.
func readSigners(c *Context, opts *verifier.Options) (err error) {
	if opts.TSARoots, err = readEach(c.StringSlice("tsa-root"), tsa.ParseCertificates); err == nil {
		opts.Keys, err = readEach(c.StringSlice("key"), verifier.ParseKeys)
	}
	return err
}

func bitcoinTrust(c *Context) (trust ots.Trust, err error) {
	if trust.Network, err = ots.ParseNetwork(c.String("bitcoin-network")); err != nil {
		return trust, err
	}
	var sources []ots.HeaderSource
	if c.IsSet("bitcoin-rpc") {
		sources = append(sources, ots.Core{URL: c.String("bitcoin-rpc"), CookieFile: c.String("bitcoin-cookie")})
	} else if c.IsSet("bitcoin-cookie") {
		return trust, errors.New("--bitcoin-cookie goes with --bitcoin-rpc")
	}
	if c.IsSet("esplora") {
		sources = append(sources, ots.Esplora{URL: c.String("esplora")})
	}
	if path := c.String("bitcoin-headers"); c.IsSet("bitcoin-headers") {
		file, err := os.Open(path)
		if err != nil {
			return trust, err
		}
		headers, err := ots.ParseHeaders(path, file)
		if err = errors.Join(err, file.Close()); err != nil {
			return trust, err
		}
		sources = append(sources, headers)
	}
	if len(sources) > 1 {
		return trust, errors.New("give one of --bitcoin-headers, --bitcoin-rpc and --esplora")
	} else if len(sources) == 1 {
		trust.Headers = sources[0]
	}
	return trust, nil
}

func witnessPolicy(c *Context) (*witness.Policy, error) {
	if !c.IsSet("witness-policy") {
		return nil, nil
	}
	policies, err := readEach([]string{c.String("witness-policy")}, func(data []byte) ([]*witness.Policy, error) {
		policy, err := witness.ParsePolicy(data)
		if err == nil && !policy.NamesLog() {
			err = errors.New(`it names no log; add the line "log KEY", with what "daybook key witness-log" prints at the site`)
		}
		return []*witness.Policy{policy}, err
	})
	if err != nil {
		return nil, err
	}
	return policies[0], nil
}

func readEach[T any](paths []string, parse func([]byte) ([]T, error)) ([]T, error) {
	var all []T
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		some, err := parse(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, some...)
	}
	return all, nil
}

var channels = []verifier.Channel{verifier.OTS, verifier.TSA, verifier.Peers}

func parseChannel(name string) (verifier.Channel, error) {
	if c := verifier.Channel(strings.ToLower(name)); slices.Contains(channels, c) || c == verifier.Independent {
		return c, nil
	}
	return "", fmt.Errorf("%.20q is not a channel; use ots, tsa or peers, or independent for any", name)
}

func parseDigest(text string) ([]byte, error) {
	digest, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || !slices.Contains([]int{20, 32, 48, 64}, len(digest)) {
		return nil, errors.New("a digest is 64 hex digits for SHA-256, or 40, 96 or 128 for SHA-1, SHA-384 or SHA-512")
	}
	return digest, nil
}
