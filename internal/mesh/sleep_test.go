package mesh

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

const benchWake = 8

// sleepingPolicy has both nodes sleep, and a sample come up in every 16th cycle.
func sleepingPolicy(version frame.Version) *policy.Policy {
	p := sharedPolicy(version)
	p.Sharing.Wake, p.Nodes[1].Sleeps, p.Nodes[2].Sleeps = benchWake, true, true
	p.Flows[0].Period, p.Flows[0].Trip = 16*benchCycle, policy.Trip{Cycle: benchCycle, Period: benchCycle}
	return p
}

// watch runs some cycles, and returns the steps in which a node had its radio on and the floods that it heard.
func (b *bench) watch(t *testing.T, addr frame.Addr, cycles int) (steps, floods int, results []Result) {
	t.Helper()
	b.acted = func(node int, a Action) {
		if node == int(addr) && a.Op != Sleep {
			if steps++; !a.Brief {
				t.Errorf("node %d left its radio on after %+v", addr, a)
			}
		}
	}
	for range cycles {
		last := b.field(addr).beacon.ASN
		if results = append(results, b.run(1)...); b.field(addr).beacon.ASN != last {
			floods++
		}
	}
	return steps, floods, results
}

func TestASleepingNodeActsInFewSlots(t *testing.T) {
	const cycles = 20 * benchWake
	for addr, percent := range map[frame.Addr]int{1: 4, 2: 2} {
		b := newSharedBench(sleepingPolicy(1))
		b.run(4 * benchWake)
		steps, floods, results := b.watch(t, addr, cycles)
		delivered, _, losses := tally(results)
		if 100*steps > percent*2*benchCycle*cycles || floods != cycles/benchWake || delivered != cycles/16 || losses > 0 || b.field(addr).lapses > 0 {
			t.Errorf("node %d was on in %d steps and heard %d floods; %d delivered and %d lost", addr, steps, floods, delivered, losses)
		}
	}
}

func TestASleepingNodeWakesOnAwake(t *testing.T) {
	b := newSharedBench(sleepingPolicy(1))
	for _, c := range []struct {
		awake  bool
		floods int
	}{{true, 2 * benchWake}, {false, 2}} {
		b.gateway.Obey(Order{Kind: Flag, Awake: c.awake})
		b.run(benchWake)
		if _, floods, _ := b.watch(t, 2, 2*benchWake); floods != c.floods {
			t.Errorf("awake %t: it heard %d floods, want %d", c.awake, floods, c.floods)
		}
	}
	b.gateway.Obey(Order{Kind: Flag, Awake: true, Rolling: true})
	b.run(benchWake)
	b.post(sleepingPolicy(2), 2)
	if b.run(2 * benchWake); !b.field(2).store.staged.is(2) {
		t.Error("its share did not reach it")
	}
}

func TestASwitchWaitsForASleepersLease(t *testing.T) {
	b := newSharedBench(sleepingPolicy(1))
	b.run(benchWake)
	b.gateway.Obey(Order{Kind: Switch, Table: must(NewTable(sleepingPolicy(2), frame.Gateway)), At: b.step.ASN()})
	if f := b.field(2); f.running(b.gateway.switchAt) || !f.running(f.beacon.ASN+7*benchWake*benchCycle) {
		t.Errorf("the switch is in slot %d, and a lease lasts for %d from %d", b.gateway.switchAt, f.lease(), f.beacon.ASN)
	}
}

func TestABatteryNodeScansEagerlyAndThenSeldom(t *testing.T) {
	cfg := benchConfig(1)
	cfg.Battery = true
	f := NewFieldNode(cfg)
	var s Step
	duty := func(steps Step) float64 {
		var on Step
		start := s
		for s < start+steps {
			action, next := f.Act(s), f.Next(s)
			if action.Op == HearFlood {
				on += next - s
			}
			s = next
		}
		return float64(on) / float64(s-start)
	}
	if got := duty(fullCredit * eagerEvery * 3 / 4); got < 0.8/eagerEvery || got > 1.25/eagerEvery {
		t.Errorf("at first it listens for %.3f of the time", got)
	}
	duty(fullCredit * eagerEvery)
	if got := duty(1000 * scanDwell * earnEvery); got < 0.9/earnEvery || got > 1.1/earnEvery {
		t.Errorf("later it listens for %.4f of the time", got)
	}
	// Having the time earns it another eager search.
	f.joining.since = s
	s += fullCredit * earnEvery
	f.loseTime(s)
	if got := duty(fullCredit * eagerEvery * 3 / 4); got < 0.8/eagerEvery {
		t.Errorf("after losing the network it listens for %.3f of the time", got)
	}
}
