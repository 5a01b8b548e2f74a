package netfile

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestBundlingAndBackupAreAutoUnlessSet(t *testing.T) {
	for _, c := range []struct {
		lines    string
		bundling synth.Bundling
		noBackup bool
	}{
		{"", synth.BundlingAuto, false},
		{"bundling: auto\nbackup: Auto", synth.BundlingAuto, false},
		{"bundling: on", synth.BundlingOn, false},
		{`"bundling": true`, synth.BundlingOn, false},
		{"bundling: OFF\nbackup: off", synth.BundlingOff, true},
		{"bundling: false\nbackup: false", synth.BundlingOff, true},
		{`backup: "off"`, synth.BundlingAuto, true},
	} {
		n := parse(t, star+up+c.lines)
		if n.Bundling != c.bundling || n.NoBackup != c.noBackup {
			t.Errorf("%q gave %+v", c.lines, n)
		}
		// A released agent refuses these keys, so their defaults are not written.
		var written strings.Builder
		if err := Write(&written, n); err != nil || strings.Contains(written.String(), auto) {
			t.Errorf("%q was written with error %v as\n%s", c.lines, err, &written)
		}
		roundTrip(t, n)
	}
}

func TestPhaseMayBeLeftToThePlanner(t *testing.T) {
	sheet, faults := loadSheets(t, "name\np\n", "a,b\n40,p\n", "name,from,to,period,Phase (ms)\nf,p,40,1s, AUTO \ng,p,40,1s,100\n")
	if faults != "" {
		t.Fatal(faults)
	}
	if g := sheet.Flows[1]; g.AutoPhase || g.Phase != 10 {
		t.Errorf("got %+v", g)
	}
	for _, n := range []synth.Network{sheet, parse(t, flow("period: 1s, phase: auto"))} {
		if f := n.Flows[0]; !f.AutoPhase || f.Phase != 0 {
			t.Errorf("got %+v", f)
		}
		roundTrip(t, n)
	}
	const want = `flows.csv:2: phase: want auto or a time such as 100ms, found "any"`
	if _, got := loadSheets(t, "name\np\n", "a,b\n40,p\n", "name,from,to,period,phase\nf,p,40,1s,any\n"); got != want {
		t.Errorf("got %s", got)
	}
}
