package baseline_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/baseline"
	"github.com/recorp-net/recorp/synth"
)

// check holds a schedule to the network, using nothing of how it was built.
func check(t *testing.T, n synth.Network, frame baseline.Frame, s *baseline.Schedule) {
	t.Helper()
	n = n.WithDefaults()
	nodes, exchanges := map[synth.Slots][]string{}, map[synth.Slots]int{}
	steps := map[[2]int][]baseline.Step{}
	for _, step := range s.Steps {
		own := s.Flows[step.Flow].Path[step.First : step.Last+2]
		if slices.ContainsFunc(own, func(node string) bool { return slices.Contains(nodes[step.Slot], node) }) {
			t.Fatalf("%+v shares a node", step)
		}
		if exchanges[step.Slot]++; exchanges[step.Slot] > len(n.Channels) {
			t.Fatalf("%+v has no channel", step)
		}
		nodes[step.Slot] = append(nodes[step.Slot], own...)
		steps[[2]int{step.Flow, step.Instance}] = append(steps[[2]int{step.Flow, step.Instance}], step)
	}
	for _, r := range frame.Reserved {
		if exchanges[r.Slot] > 0 {
			t.Fatalf("reserved slot %d is used", r.Slot)
		}
	}
	for _, f := range n.Flows {
		i := slices.IndexFunc(s.Flows, func(p synth.PlannedFlow) bool { return p.Name == f.Name })
		path, _ := n.Tree().Route(f)
		var longest synth.Slots
		for k := range int(s.Slots / f.Period) {
			chance, response := follow(t, n, path, steps[[2]int{i, k}], f.Phase+synth.Slots(k)*f.Period, s.Slots)
			if chance < f.Reliability-1e-9 || chance < s.Flows[i].Bound-1e-9 {
				t.Fatalf("instance %d of %+v arrives with chance %v", k, s.Flows[i], chance)
			}
			longest = max(longest, response)
		}
		if longest > f.Deadline || longest != s.Flows[i].Response || !slices.Equal(path, s.Flows[i].Path) {
			t.Fatalf("%+v responds in %d slots over %v", s.Flows[i], longest, path)
		}
	}
}

// follow gives the chance that steps carry a packet along path, and how long they take.
func follow(t *testing.T, n synth.Network, path []string, steps []baseline.Step, release, cycle synth.Slots) (float64, synth.Slots) {
	t.Helper()
	at, elapsed := map[int]float64{0: 1}, synth.Slots(0)
	for _, step := range steps {
		age := (step.Slot - release + cycle) % cycle
		if age < elapsed {
			t.Fatalf("%+v is out of order", step)
		}
		next := map[int]float64{}
		for hop, p := range at {
			moved := 0.0
			if step.First <= hop && hop <= step.Last {
				moved = p * n.Floor(n.Links[slices.IndexFunc(n.Links, func(l synth.Link) bool {
					return l.A == path[hop] && l.B == path[hop+1] || l.B == path[hop] && l.A == path[hop+1]
				})])
				next[hop+1] += moved
			}
			next[hop] += p - moved
		}
		at, elapsed = next, age+1
	}
	return at[len(path)-1], elapsed
}

func TestRandomNetworksPassTheCheck(t *testing.T) {
	const networks = 300
	for name, plan := range planners {
		fitted := 0
		for seed := range uint64(networks) {
			n, frame := randomNetwork(rand.New(rand.NewPCG(seed, 5)))
			s, err := plan(n, frame)
			if errors.As(err, new(*baseline.Miss)) {
				continue
			}
			if err != nil {
				t.Fatal(err)
			}
			check(t, n, frame, s)
			fitted++
		}
		if fitted < networks/4 || fitted == networks {
			t.Errorf("%s fitted %d of %d networks: too few, or all", name, fitted, networks)
		}
	}
}

func randomNetwork(r *rand.Rand) (synth.Network, baseline.Frame) {
	n := synth.Network{Gateway: "0", Channels: []synth.Channel{11, 12, 13, 14}[:1+r.IntN(4)]}
	nodes := 3 + r.IntN(12)
	for i := 1; i < nodes; i++ {
		n.Links = append(n.Links, synth.Link{A: fmt.Sprint(r.IntN(i)), B: fmt.Sprint(i), MinQuality: 0.6 + 0.4*r.Float64()})
	}
	for i := range 1 + r.IntN(10) {
		from, period := r.IntN(nodes), []int{50, 100, 200}[r.IntN(3)]
		n.Flows = append(n.Flows, synth.Flow{
			Name: fmt.Sprint("f", i), From: fmt.Sprint(from), To: fmt.Sprint((from + 1 + r.IntN(nodes-1)) % nodes),
			Period: synth.Slots(period), Deadline: synth.Slots(period - r.IntN(period/2)), Phase: synth.Slots(r.IntN(period)),
		})
	}
	return n, baseline.Frame{Cycle: 200, Reserved: []synth.Reserved{{Slot: synth.Slots(r.IntN(200))}}}
}
