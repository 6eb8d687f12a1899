package verifier

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// checkStrays reports the files that no check accounts for. One that would pass for a record, or
// for a day's own file, is fatal.
func (b *bundleCheck) checkStrays(r *Report) {
	hasRecords := slices.ContainsFunc(r.Days, func(d DayReport) bool { return d.Class != vtl.ClassC })
	var loose []string
	for _, name := range b.bundle.RecordFiles(vtl.RecordsDir) {
		if hasRecords && !b.asRecords[name] {
			loose = append(loose, name)
		}
	}
	for _, pool := range b.shared {
		loose = append(loose, pool.unclaimed()...)
	}
	if len(loose) > 0 {
		r.fail(vtl.CheckDisclosure, faultf(MerkleMismatch, slices.Min(loose), "it lies among the records, but belongs to no day"))
		return
	}
	strays := slices.DeleteFunc(slices.Clone(b.bundle.Names()), func(name string) bool { return b.seen[name] })
	if i := slices.IndexFunc(strays, passesForEvidence); i >= 0 {
		r.fail(vtl.CheckDisclosure, faultf(UnsafeBundle, strays[i], "it would pass for part of the bundle, but is not the file that was checked; verify each bundle by itself"))
	} else if len(strays) > 0 {
		r.flaw("nothing vouches for %s in the bundle: %s", textfile.Count(len(strays), "other file"), listOf(strays, func(name string) string { return fmt.Sprintf("%.120q", name) }))
	}
}

var nameOfADay = regexp.MustCompile(`(?i)^\d{4}-\d\d-\d\d\.(cbor|verify\.json)$`)

// passesForEvidence reports whether a file that was not checked is named as a day's artifact or
// manifest is, or lies outside the bundle's folder and is named as records are.
func passesForEvidence(name string) bool {
	return nameOfADay.MatchString(path.Base(name)) || strings.HasPrefix(name, "../") && strings.HasPrefix(strings.ToLower(path.Ext(name)), ".cbor")
}
