package influx

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// Blame says why there are so many series, given their IDs. It names the tag with the
// most values, and never a value.
func Blame(ids []string) string {
	type column struct{ measurement, tag string }
	values, series := make(map[column]map[string]bool), make(map[string]int)
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		s := parseKey(id)
		series[s.measurement]++
		for _, t := range s.tags {
			c := column{s.measurement, t.key}
			if values[c] == nil {
				values[c] = make(map[string]bool)
			}
			values[c][t.value] = true
		}
	}
	var worst column
	most := 1
	for c, seen := range values {
		if cmp.Or(len(seen)-most, cmp.Compare(worst.measurement, c.measurement), cmp.Compare(worst.tag, c.tag)) > 0 {
			worst, most = c, len(seen)
		}
	}
	const rule = "each measurement and set of tags is a device, and "
	if most > 1 && most >= len(series) {
		return fmt.Sprintf(rule+"the tag %.60q of %.60q has %s; make it a field, or leave it out", worst.tag, worst.measurement, textfile.Count(most, "value"))
	}
	for _, measurement := range slices.Sorted(maps.Keys(series)) {
		if series[measurement] > len(series) {
			return fmt.Sprintf(rule+"%.60q has %s sets; send it with fewer tags", measurement, textfile.Number(series[measurement]))
		}
	}
	return fmt.Sprintf(rule+"there are %s; send only those that are evidence", textfile.Count(len(series), "measurement"))
}
