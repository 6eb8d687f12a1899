// Command release builds Daybook's release archives and their checksums. Run it in
// the module's root:
//
//	go run ./internal/release -version v1.0.0
//
// The same source, version and Go toolchain give the same bytes.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/semver"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
)

const checksumsFile = "SHA256SUMS"

func main() {
	log.SetFlags(0)
	version := flag.String("version", "", "the release's `VERSION`, such as v1.0.0")
	out := flag.String("out", "dist", "a new `FOLDER` for the archives")
	only := flag.String("only", "", "build only these `TARGETS`, with commas between, such as linux-amd64")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	chosen, err := chooseTargets(*only)
	if flag.NArg() > 0 {
		err = fmt.Errorf("the argument %q is one too many; see -help", flag.Arg(0))
	}
	if err == nil {
		err = release(ctx, *version, *out, chosen)
	}
	stop()
	if err != nil {
		log.Fatal("release: ", err)
	}
}

func chooseTargets(only string) (chosen []target, err error) {
	if only == "" {
		return targets, nil
	}
	wanted := strings.Split(only, ",")
	var names []string
	for _, t := range targets {
		names = append(names, t.name)
		if slices.Contains(wanted, t.name) {
			chosen = append(chosen, t)
		}
	}
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("there is no target %q; choose among %s", name, strings.Join(names, ", "))
		}
	}
	return chosen, nil
}

// release writes the checksums last, so a folder without them is unfinished.
func release(ctx context.Context, version, out string, chosen []target) error {
	if version == "" || semver.Canonical(version) != version {
		return errors.New("give -version as in v1.0.0 or v1.1.0-rc.1")
	}
	if err := durable.CheckFree(out); err != nil {
		return err
	}
	manual, err := readManual(os.DirFS("."))
	if err != nil {
		return fmt.Errorf("%w; run this in the module's root", err)
	}
	var sums []byte
	for _, t := range chosen {
		log.Print("building ", t.name)
		programs, err := t.build(ctx, version)
		if err != nil {
			return err
		}
		licences, err := t.licences(ctx, ".")
		if err != nil {
			return err
		}
		folder := "daybook-" + version + "-" + t.name
		name, pack := folder+".tar.gz", writeTar
		if t.goos == "windows" {
			name, pack = folder+".zip", writeZip
		}
		hash := sha256.New()
		err = durable.WriteFile(filepath.Join(out, name), durable.Public, func(w io.Writer) error {
			return pack(io.MultiWriter(w, hash), folder, slices.Concat(programs, manual, []file{licences}))
		})
		if err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", hash.Sum(nil), name)
	}
	fmt.Printf("%s", sums)
	return durable.WriteBytes(filepath.Join(out, checksumsFile), durable.Public, sums)
}
