package compile

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func directoryOf(t *testing.T, n synth.Network) *Directory {
	t.Helper()
	dir, err := NewDirectory(n)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestFitSkipsOnlyWhatCannotRun(t *testing.T) {
	n := synth.Network{Gateway: "gw", Bundling: synth.BundlingOff, Links: []synth.Link{{A: "gw", B: "a"}, {A: "a", B: "b"}, {A: "b", B: "c"}}}
	add := func(name, from string, period, deadline synth.Slots) {
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: from, To: "gw", Period: period, Deadline: deadline, Priority: new(len(n.Flows))})
	}
	add("far", "c", 100, 6)
	add("first", "a", 100, 4)
	add("second", "a", 100, 4)
	add("slow", "c", 100, 100)
	n = n.WithDefaults()
	d, err := directoryOf(t, n).Fit(Request{Network: n})
	if err != nil {
		t.Fatal(err)
	}
	if skipped := slices.Sorted(maps.Keys(d.Skipped)); !slices.Equal(skipped, []string{"far", "second"}) {
		t.Fatalf("skipped %v", d.Skipped)
	}
	if !strings.Contains(d.Skipped["far"], "route") || !strings.Contains(d.Skipped["second"], "higher priority") {
		t.Errorf("the reasons are %q", d.Skipped)
	}
	for _, name := range []string{"first", "slow"} {
		if !slices.ContainsFunc(d.Plan.Flows, func(f synth.PlannedFlow) bool { return f.Name == name }) {
			t.Errorf("%s is not planned", name)
		}
	}
}

func TestFitCarriesAllOfANetworkThatPlans(t *testing.T) {
	for seed := range uint64(3) {
		n, dir := randomNetwork(t, seed)
		if d, err := dir.Fit(Request{Network: n}); err != nil || len(d.Skipped) > 0 {
			t.Errorf("seed %d: %v, %v", seed, d, err)
		}
	}
}

// star has one flow a second from each of so many nodes next to the gateway, in order of priority.
func star(nodes int) synth.Network {
	n := synth.Network{Gateway: "gw"}
	for i := range nodes {
		name := fmt.Sprint("n", i)
		n.Links = append(n.Links, synth.Link{A: "gw", B: name})
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: 100, Priority: new(i)})
	}
	return n
}
