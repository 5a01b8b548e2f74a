package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

var mixes = flag.Uint64("mixes", 6, "how many random mixes of periods to run")

const (
	second synth.Slots = 100
	minute             = 60 * second
)

// oneLink has a flow at each period from one node.
func oneLink(floor float64, periods ...synth.Slots) synth.Network {
	n := synth.Network{Gateway: "gw", MinLinkQuality: floor, Links: []synth.Link{{A: "gw", B: "n1"}}}
	for i, p := range periods {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "n1", To: "gw", Period: p})
	}
	return n
}

// ranWhole fails unless every flow runs and kept its promise, in the memory that a node has by default.
func ranWhole(t *testing.T, r Report) {
	t.Helper()
	keptPromises(t, r)
	if r.Status.FlowsRunning != r.Status.Flows {
		t.Errorf("%d of %d flows run", r.Status.FlowsRunning, r.Status.Flows)
	}
	for _, n := range r.Nodes {
		if n.Parent != "" && (n.MemoryUsed == 0 || n.MemoryUsed > 16<<10) {
			t.Errorf("%s has a share of %d bytes", n.Name, n.MemoryUsed)
		}
	}
}

func TestThePeriodsOfOrdinaryPlantsDeliver(t *testing.T) {
	hundred, err := site.Generate(site.Shape{Nodes: 100, MeanDegree: 8, Diameter: 8}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for i, n := range hundred.Nodes {
		if n.Name != hundred.Gateway {
			period := []synth.Slots{minute, 4 * second, 8 * second, 16 * second, 32 * second}[i%5]
			hundred.Flows = append(hundred.Flows, synth.Flow{Name: n.Name, From: n.Name, To: hundred.Gateway, Period: period})
		}
	}
	for name, c := range map[string]struct {
		network synth.Network
		lasts   time.Duration
	}{
		"an hourly meter":   {oneLink(0, 60*minute), 3 * time.Hour},
		"16 s beside 5 min": {oneLink(0, 16*second, 5*minute), 30 * time.Minute},
		"100 ms and 10 min": {oneLink(0.9, 10, 10, 10, 10*minute), 25 * time.Minute},
		"a hundred nodes":   {hundred, 4 * time.Minute},
		"a second to an hour": {oneLink(0, second, 2*second, 4*second, 8*second, 16*second, 32*second,
			minute, 5*minute, 10*minute, 15*minute, 30*minute, 60*minute), 130 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ranWhole(t, until(t, start(t, Config{Network: c.network, Seed: 1}), c.lasts))
		})
	}
}

// randomMix has flows of every direction whose periods share no factor by design. Their low target makes losses easy to count.
func randomMix(t *testing.T, seed uint64) synth.Network {
	n, rng := mixedSite(t, seed), rand.New(rand.NewPCG(seed, 13))
	for i := range n.Flows {
		f := &n.Flows[i]
		least := []synth.Slots{2 * second, 7 * second, 30 * second}[i%3]
		f.Period = least + synth.Slots(rng.IntN(int(2*least)))
		f.Phase, f.Deadline = synth.Slots(rng.IntN(int(f.Period))), f.Period-synth.Slots(rng.IntN(int(f.Period/4)))
	}
	return n
}

func TestRandomMixesOfPeriodsDeliverAtTheirBounds(t *testing.T) {
	for seed := range *mixes {
		t.Run(fmt.Sprint("seed", seed+1), func(t *testing.T) {
			t.Parallel()
			ranWhole(t, until(t, start(t, Config{Network: randomMix(t, seed+1), Seed: seed + 1}), 8*time.Minute))
		})
	}
}

func TestAFastFlowRunsAtTheHeadOfADeepLine(t *testing.T) {
	for _, hops := range []int{7, 20} {
		n, last := oneLink(0.7, 10), "n1"
		for i := 2; i <= hops; i++ {
			n.Links, last = append(n.Links, synth.Link{A: last, B: fmt.Sprint("n", i)}), fmt.Sprint("n", i)
		}
		r := until(t, start(t, Config{Network: n, Seed: 1, LinkQuality: 0.9}), 5*time.Minute)
		keptPromises(t, r)
		if joined := len(eventsOf(r, telemetry.NodeJoin)); joined != hops || r.Flows[0].Released < 1500 || r.Status.FlowsGuaranteed != 1 {
			t.Errorf("%d hops: %d joined, and the flow is %+v", hops, joined, r.Flows[0])
		}
	}
}

func TestANodeGetsNoMoreThanItSaysItCanHold(t *testing.T) {
	n := randomMix(t, 1)
	most := func(r Report) (bytes int) {
		for _, n := range r.Nodes {
			if n.Parent != "" {
				bytes = max(bytes, n.MemoryUsed)
			}
		}
		return bytes
	}
	memory := most(until(t, start(t, Config{Network: n, Seed: 1}), time.Minute)) * 3 / 4
	r := until(t, start(t, Config{Network: n, Seed: 1, Memory: memory}), 3*time.Minute)
	if most(r) > memory || r.Status.FlowsRunning == 0 || r.Collisions > 0 {
		t.Errorf("in %d bytes, a share of %d, %d flows and %d collisions", memory, most(r), r.Status.FlowsRunning, r.Collisions)
	}
}
