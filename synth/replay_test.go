package synth_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// instance is a flow's packet, named by the slot of its real release.
type instance struct {
	flow    string
	release int64
}

// replayer follows a policy slot by slot, from some time on.
type replayer struct {
	*testing.T
	policy *synth.Policy
	flows  map[string]synth.PlannedFlow
	from   int64
	// begun counts the hops of each instance that have had an entry.
	begun map[instance]int
}

// replay checks that no node or offset is used twice in a slot, and that each
// instance has all its hops in order within its response time and its deadline.
func replay(t *testing.T, p *synth.Policy, from, length int64) {
	t.Helper()
	r := replayer{t, p, map[string]synth.PlannedFlow{}, from, map[instance]int{}}
	for _, f := range p.Flows {
		r.flows[f.Name] = f
	}
	layers := p.AllLayers()
	for now := from; now < from+length; now++ {
		r.step(layers, now)
	}
	for _, f := range p.Flows {
		period := int64(f.Period)
		for release := from + (int64(f.Phase)+period-from%period)%period; release+int64(f.Response) <= from+length; release += period {
			if r.begun[instance{f.Name, release}] != len(f.Path)-1 {
				t.Fatalf("%+v is not served after its release at %d", f, release)
			}
		}
	}
}

func (r replayer) step(layers []synth.Layer, now int64) {
	var used []string
	for _, l := range layers {
		slot := synth.Slots(now % int64(l.Slots))
		i, _ := slices.BinarySearchFunc(l.Entries, slot, func(e synth.Entry, s synth.Slots) int { return int(e.Slot - s) })
		for ; i < len(l.Entries) && l.Entries[i].Slot == slot; i++ {
			own := []string{fmt.Sprint("offset ", l.Entries[i].Offset)}
			for _, s := range l.Entries[i].Service {
				own = append(own, r.flows[s.Flow].Path[s.Hop:s.Hop+2]...)
				r.serve(s, l.Slots, now)
			}
			if slices.ContainsFunc(own, func(x string) bool { return slices.Contains(used, x) }) {
				r.Fatalf("at %d, %v meet %v", now, own, used)
			}
			used = append(used, own...)
		}
	}
	if len(used) > 0 && slices.ContainsFunc(r.policy.Reserved, func(s synth.Reserved) bool { return int64(s.Slot) == now%int64(r.policy.Slots) }) {
		r.Fatalf("%d is reserved", now)
	}
}

func (r replayer) serve(s synth.Service, cycle synth.Slots, now int64) {
	f := r.flows[s.Flow]
	trip := f.Trips()
	start := now - (now+int64(cycle-trip.Phase-synth.Slots(s.Instance)*trip.Period))%int64(cycle)
	release := start - (start+int64(f.Period-f.Phase))%int64(f.Period)
	if release < r.from || start-release >= int64(trip.Period) {
		return // the trip is empty
	}
	at := instance{f.Name, release}
	if begun := r.begun[at]; s.Hop != begun && s.Hop != begun-1 || now-release >= int64(min(f.Response, f.Deadline)) {
		r.Fatalf("%+v has hop %d at %d, after %d hops of the instance from %d", f, s.Hop, now, begun, release)
	}
	r.begun[at] = s.Hop + 1
}
