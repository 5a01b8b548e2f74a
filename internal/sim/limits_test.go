package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// tree has so many field nodes with so many children each, all like the given one. The first senders have a flow.
func tree(nodes, children, senders int, period synth.Slots, like synth.Node) synth.Network {
	n := synth.Network{Gateway: "n0"}
	for i := 1; i <= nodes; i++ {
		like.Name = fmt.Sprint("n", i)
		n.Nodes, n.Links = append(n.Nodes, like), append(n.Links, synth.Link{A: like.Name, B: fmt.Sprint("n", (i-1)/children)})
		if i <= senders {
			n.Flows = append(n.Flows, synth.Flow{Name: like.Name, From: like.Name, To: n.Gateway, Period: period})
		}
	}
	return n
}

func TestMeshesAtTheLimitsLoseNoNode(t *testing.T) {
	fewChannels, longSlots := tree(30, 1, 1, 10*second, synth.Node{}), tree(10, 2, 10, 600, synth.Node{})
	fewChannels.Channels, longSlots.Slot = []synth.Channel{15, 20}, 500*time.Millisecond
	for name, c := range map[string]struct {
		network synth.Network
		lasts   time.Duration
	}{
		"hourly batteries":        {tree(13, 3, 13, 60*minute, synth.Node{Battery: true}), 130 * time.Minute},
		"the least memory":        {tree(20, 3, 3, minute, synth.Node{Memory: 512}), 6 * time.Minute},
		"30 hops on two channels": {fewChannels, 8 * time.Minute},
		"slots of half a second":  {longSlots, time.Hour},
		"a busy line of 20 hops":  {tree(20, 1, 20, 4*second, synth.Node{}), 6 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := until(t, start(t, Config{Network: c.network, Seed: 1}), c.lasts)
			if ranWhole(t, r); len(eventsOf(r, telemetry.NodeLoss)) > 0 || r.Status.FlowsGuaranteed != r.Status.Flows {
				t.Errorf("%d flows are guaranteed, after the losses %+v", r.Status.FlowsGuaranteed, eventsOf(r, telemetry.NodeLoss))
			}
		})
	}
}
