package agent

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestMemoryLimitIsSaneForAnyPeriods(t *testing.T) {
	const day = 8_640_000
	n := synth.Network{Nodes: make([]synth.Node, 1000), Flows: slices.Repeat([]synth.Flow{{Period: 6000}}, 1000)}
	even := memoryLimit(n)
	n.Flows[0].Period, n.Flows[1].Period = 5, day
	if mixed := memoryLimit(n); mixed > 100e6 || mixed != even+(countedInstances-1)*memoryPerInstance {
		t.Errorf("got %d bytes for one period, and %d for a mix", even, mixed)
	}
}
