package synth

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// The paper's list lengths.
const ilpServiceList, ilpActiveList = 4, 10

// ILP gives the Recorp paper's integer program for one slot of p, in CPLEX LP
// format. p is what Plan returned for n and o, under the planner Paper or Sched.
// The program's state is read from p alone, not from the builder: the hops that
// wait in that slot, the active lists, and each coordinator's last channel.
//
// It returns Verify's error for a policy that fails it.
func ILP(n Network, o Options, p *Policy, slot Slots) (string, error) {
	list := cmp.Or(o.ServiceList, ilpServiceList)
	if o.Planner == Sched {
		list = 1
	} else if o.Planner != Paper {
		return "", fmt.Errorf("only the planners %s and %s follow the integer program", Paper, Sched)
	}
	a, err := runAudit(n, p)
	if err != nil {
		return "", err
	}
	if p.Format != PolicyFormat || len(p.BackupEntries) > 0 {
		return "", errors.New("the integer program knows nothing of backups, layers or trips: the periods must have a short common multiple")
	}
	if slot < 0 || slot >= p.Slots {
		return "", fmt.Errorf("slot %d is outside the cycle of %d slots", slot, p.Slots)
	}
	reserved := a.checkReserved()
	if reserved[slot] {
		return "", fmt.Errorf("slot %d is reserved, so there is nothing to choose", slot)
	}
	active := a.activeHops(slot, reserved)
	if len(active) == 0 {
		return "", fmt.Errorf("no hop waits in slot %d, so there is nothing to choose", slot)
	}
	return newSlotProgram(a.network, slot, active, list, a.barredOffsets(slot)).String(), nil
}

// waitingHop is the hop that a flow's instance has reached. The zero value is none.
type waitingHop struct {
	Service
	coordinator, peer string
	// last is whether this is the slot of the hop's last entry.
	last bool
}

func (a *audit) waitingAt(f *auditedFlow, slot Slots) waitingHop {
	since := (slot + a.policy.Slots - f.Phase) % a.policy.Slots
	instance, age := int(since/f.Period), since%f.Period
	for hop, coordinator := range f.coordinators {
		if lastAge := a.hops[f.hopIndex(instance, hop)].lastAge; age <= lastAge {
			peer := f.Path[hop]
			if peer == coordinator {
				peer = f.Path[hop+1]
			}
			return waitingHop{Service{f.Name, instance, hop}, coordinator, peer, age == lastAge}
		}
	}
	return waitingHop{}
}

// activeHops gives the union of the active lists in a slot, in priority order.
// A hop joins its coordinator's list when there is room and stays until its last
// entry, so the lists are replayed from the start of the cycle before.
func (a *audit) activeHops(slot Slots, reserved []bool) []waitingHop {
	flows := make([]*auditedFlow, len(a.policy.Flows))
	for i, f := range a.policy.Flows {
		flows[i] = a.flows[f.Name]
	}
	active, lengths := make([]waitingHop, len(flows)), map[string]int{}
	for time := range a.policy.Slots + slot + 1 {
		now := time % a.policy.Slots
		if reserved[now] {
			continue
		}
		for i, h := range active {
			if h.last {
				lengths[h.coordinator]--
				active[i] = waitingHop{}
			}
		}
		for i, f := range flows {
			switch h := a.waitingAt(f, now); {
			case active[i].coordinator != "":
				active[i] = h
			case h.coordinator != "" && lengths[h.coordinator] < ilpActiveList:
				lengths[h.coordinator]++
				active[i] = h
			}
		}
	}
	return slices.DeleteFunc(active, func(h waitingHop) bool { return h.coordinator == "" })
}

// barredOffsets gives each coordinator the offset that would, in a slot, repeat
// the channel of its entry before.
func (a *audit) barredOffsets(slot Slots) map[string]int {
	channels := len(a.network.Channels)
	barred := map[string]int{}
	bar := func(e auditedEntry, gap Slots) {
		barred[e.Coordinator] = (e.Offset + channels - int(gap)%channels) % channels
	}
	// Fewer channels may force a repeat: one always, and two at the cycle's end.
	for _, e := range a.entries {
		if e.Slot > slot && channels > 2 {
			bar(e, slot+a.policy.Slots-e.Slot)
		}
	}
	for _, e := range a.entries {
		if e.Slot < slot && channels > 1 {
			bar(e, slot-e.Slot)
		}
	}
	return barred
}
