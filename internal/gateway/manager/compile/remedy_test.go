package compile

import (
	"fmt"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// crowd has small samples, which fit in bundles up to a point.
func crowd(leaves int, period synth.Slots, bundling synth.Bundling) synth.Network {
	n := synth.Network{Gateway: "gw", Bundling: bundling}
	for i := range leaves {
		name, relay := fmt.Sprint("n", i), fmt.Sprint("r", i%10)
		n.Links, n.Flows = append(n.Links, synth.Link{A: relay, B: name}), append(n.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: period, Payload: 8})
		if i < 10 {
			n.Links = append(n.Links, synth.Link{A: "gw", B: relay})
		}
	}
	return n
}

func TestARemedyCountsOnNoBundlesFromAPlannerThatMakesNone(t *testing.T) {
	n, o := crowd(210, 60, synth.BundlingAuto), synth.Options{Planner: synth.Paper}
	_, err := Shortest(n, o)
	got := Remedy(err, n, o, func(n synth.Network) bool {
		_, err := Shortest(n, o)
		return err == nil
	})
	if want := "multiply every period and deadline by 8"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARemedyAnswersTheTrueCause(t *testing.T) {
	fan := synth.Network{Gateway: "gw", Nodes: []synth.Node{{Name: "relay", Memory: 1024}}, Links: []synth.Link{{A: "gw", B: "relay"}}}
	line := synth.Network{Gateway: "n0", MinLinkQuality: 0.1, Channels: []synth.Channel{15}}
	for i := range 40 {
		name := fmt.Sprint("n", i+1)
		fan.Links, line.Links = append(fan.Links, synth.Link{A: "relay", B: name}), append(line.Links, synth.Link{A: fmt.Sprint("n", i), B: name})
		fan.Flows = append(fan.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: 6000})
	}
	line.Flows = []synth.Flow{{Name: "f", From: "n1", To: "n0", Period: 6000}}
	full := synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "a"}}, Flows: []synth.Flow{{Name: "f", From: "a", To: "gw", Period: 4}}}
	for name, c := range map[string]struct {
		network synth.Network
		want    string
	}{
		"memory":       {fan, `give node "relay" a memory of 4KB`},
		"bundling off": {crowd(80, 100, synth.BundlingOff), "set bundling: auto, so that samples can share an exchange"},
		"many bundles": {crowd(250, 60, synth.BundlingAuto), "multiply every period and deadline by 2"},
		"flood":        {line, "use all 16 channels"},
		"control slots": {full, "the flows fit only without the slots that floods and joins take\n" +
			`give flow "f" a period and deadline of 80ms`},
	} {
		fitted := false
		_, err := Shortest(c.network, synth.Options{})
		got := Remedy(err, c.network, synth.Options{}, func(n synth.Network) bool {
			_, err := Shortest(n, synth.Options{})
			fitted = err == nil
			return fitted
		})
		if got != c.want || !fitted {
			t.Errorf("%s: %v: got %q, and the last that was tried fits: %t", name, err, got, fitted)
		}
	}
}
