package main

import (
	"fmt"
	"testing"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

func TestAHundredNodesWithMixedPeriods(t *testing.T) {
	periods := []synth.Slots{400, 800, 1600, 3200, 6000, 360_000}
	n := synth.Network{Gateway: "n0"}
	for i := 1; i <= 100; i++ {
		node := fmt.Sprint("n", i)
		n.Links = append(n.Links, synth.Link{A: node, B: fmt.Sprint("n", (i-1)/6)})
		n.Flows = append(n.Flows, synth.Flow{Name: node, From: node, To: n.Gateway, Period: periods[i%len(periods)]})
	}
	n = n.WithDefaults()
	draft, err := (&synthFlags{noControl: true}).plan(n, synth.Options{})
	if err == nil {
		err = synth.Verify(n, draft.Plan.Unrolled(n))
	}
	if err != nil {
		t.Fatal(err)
	}
	if got, err := (capacity.Search{Planner: capacity.Default}).Run(t.Context(), n); err != nil || got.Factor < 1 {
		t.Errorf("got a factor of %v, %v", got.Factor, err)
	}
}
