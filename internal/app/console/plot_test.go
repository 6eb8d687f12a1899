package console

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestPlotsKeepASpikeAndAPause(t *testing.T) {
	f := fields{limit: 1}
	for second := range scrolls.Time(86400) {
		value := 4
		if second == 40000 {
			value = 90
		}
		if second/3600 != 3 {
			OK(t, f.add(second, fmt.Appendf(nil, `{"t":%d}`, value)))
		}
	}
	p := f.plots()[0]
	Equal(t, "the highest", p.High, extreme{90, "90", 40000})
	Equal(t, "spikes", strings.Count(p.Line, fmt.Sprint("V", plotMargin)), 1)
	Equal(t, "stretches", strings.Count(p.Line, "M"), 2)
	Equal(t, "points", strings.Count(p.Line, "L")+2, slotsPerDay-60/slotMinutes)
}

func TestPlotsTakeOnlyNamedNumbers(t *testing.T) {
	f := fields{limit: 3}
	OK(t, f.add(0, []byte(`{"a":-1.7e308,"on":true,"id":"7","list":[1,{"x":2}],"pod_time":5,"gps":{"a/b":1.5},"n":18446744073709551615}`)))
	Equal(t, "full", f.full, false)
	OK(t, f.add(600, []byte(`{"a":1.7e308,"more":1}`)))
	Equal(t, "full", f.full, true)
	var got []string
	for _, p := range f.plots() {
		got = append(got, p.Name+" "+p.High.Text+" "+p.Line)
	}
	Equal(t, "plots", got, []string{"a 1.7e308 M2 92L12 8", "n 18446744073709551615 M2 50", "gps.a/b 1.5 M2 50"})
}
