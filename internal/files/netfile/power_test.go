package netfile

import (
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestMemorySpellings(t *testing.T) {
	for _, s := range []string{"16384", "16384.0", "16384 B", "16384 bytes", "16KB", "16 kB", "16 KiB", "0.015625MiB"} {
		if got := parse(t, star+"nodes: [{name: p, memory: "+s+"}]").Nodes[0].Memory; got != 16384 {
			t.Errorf("%s: got %d", s, got)
		}
	}
}

func TestPowerSurvivesWriting(t *testing.T) {
	n := parse(t, star+"power: {radio_ma: 4.8, sleep_ua: 1.125, wake_uc: 2, capacity_mah: 19000}")
	if want := (synth.Power{RadioMA: 4.8, SleepUA: 1.125, WakeUC: 2, CapacityMAh: 19000}); n.Power != want {
		t.Errorf("got %+v", n.Power)
	}
	roundTrip(t, n)
}

func TestAnyPeriodsUpToADay(t *testing.T) {
	n := parse(t, star+`flows:
- {name: a, from: p, to: gw, period: 9970ms}
- {name: b, from: p, to: gw, period: 1d, deadline: 24h, phase: 0.5 days}`)
	if f := n.Flows[1]; f.Period != 8_640_000 || f.Deadline != f.Period || f.Phase != f.Period/2 {
		t.Errorf("got %+v", f)
	}
	roundTrip(t, n)
}

func TestSheetsTakeCapacityMemoryAndDays(t *testing.T) {
	for _, nodes := range []string{"Name;Battery;Capacity (mAh);Memory (KB)\np;x;220,5;16\n", "name,battery,capacity_mah,memory\np,x,220.5,16 KiB\n"} {
		n, faults := loadSheets(t, nodes, "a,b\n40,p\n", "name,from,to,Period (d)\nf,p,40,1\n")
		if faults != "" || n.Nodes[0] != (synth.Node{Name: "p", Battery: true, CapacityMAh: 220.5, Memory: 16384}) || n.Flows[0].Period != 8_640_000 {
			t.Errorf("%s gave %+v\n%s", nodes, n, faults)
		}
	}
}
