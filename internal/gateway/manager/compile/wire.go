package compile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/bindtag"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// run is a policy.Run while the entries are being read.
type run struct {
	policy.Run
	// ahead lists the runs that come just before this one in some service list.
	ahead []*run
	state rankState
}

type rankState uint8

const (
	unranked rankState = iota
	ranking
	ranked
)

// wireFlow is a flow with the runs found so far.
type wireFlow struct {
	policy.Flow
	path []string
	runs []*run
}

// wireFlows encodes a flat plan's entries by hop. Runs keep the ranks that they had
// in the old policy, if there is one, so that an unchanged flow need not be sent.
func (dir *Directory) wireFlows(n synth.Network, plan *synth.Policy, old *policy.Policy) []policy.Flow {
	flows := dir.readEntries(n, plan, policy.RunSpan)
	for _, f := range flows {
		f.keepRanks(old)
	}
	if !rank(flows) {
		// Two hops changed places in a list. Runs of one slot can say any order.
		flows = dir.readEntries(n, plan, 1)
		rank(flows)
	}
	encoded := make([]policy.Flow, 0, len(flows))
	for _, f := range flows {
		runs := make([]policy.Run, len(f.runs))
		for i, r := range f.runs {
			runs[i] = r.Run
		}
		slices.SortFunc(runs, func(a, b policy.Run) int { return a.First - b.First })
		f.EncodeRuns(runs)
		encoded = append(encoded, f.Flow)
	}
	slices.SortFunc(encoded, func(a, b policy.Flow) int { return a.HopID(0).Compare(b.HopID(0)) })
	return encoded
}

func (dir *Directory) newWireFlow(f synth.PlannedFlow, declared synth.Flow) *wireFlow {
	w := &wireFlow{path: f.Path, Flow: policy.Flow{Period: int32(f.Period), Phase: int32(f.Phase)}}
	for _, name := range f.Path {
		w.Path = append(w.Path, dir.Addr(name))
	}
	if f.Control {
		w.ID, w.Tag = reportID(w.Path[0]), policy.Report
	} else {
		name := cmp.Or(f.BackupOf, f.Name)
		w.ID, w.Tag, w.Payload, w.Backup = dir.FlowID(name), policy.TagOf(name), uint16(declared.Payload), f.BackupOf != ""
		w.EndTags = bindtag.Of(declared)
	}
	if f.Patience != nil || f.Bundles != nil {
		w.Hops = make([]policy.Hop, len(f.Path)-1)
	}
	for h, patience := range f.Patience {
		w.Hops[h].Patience = int32(patience)
	}
	return w
}

// readEntries gathers each hop's entries into runs that span at most the given
// number of slots. A run never crosses the cycle's end.
func (dir *Directory) readEntries(n synth.Network, plan *synth.Policy, span int) []*wireFlow {
	declared := make(map[string]synth.Flow, len(n.Flows))
	for _, f := range n.Flows {
		declared[f.Name] = f
	}
	flows := make([]*wireFlow, len(plan.Flows))
	byName := make(map[string]*wireFlow, len(flows))
	unused, layers := frame.Addr(len(dir.names)), plan.AllLayers()
	for i, f := range plan.Flows {
		flows[i] = dir.newWireFlow(f, declared[cmp.Or(f.BackupOf, f.Name)])
		if t := f.Trip; t != (synth.Trip{}) {
			flows[i].Trip = policy.Trip{Cycle: int32(layers[t.Layer].Slots), Period: int32(t.Period), Phase: int32(t.Phase)}
		}
		if f.Control && strings.HasPrefix(f.Name, probePrefix) {
			flows[i].ID = reportID(unused)
			unused++
		}
		byName[f.Name] = flows[i]
	}
	for _, l := range layers {
		readLayer(l, byName, span)
	}
	tieBundles(plan, flows)
	return flows
}

// tieBundles has the hops of each bundle ride with the one that its lists name.
func tieBundles(plan *synth.Policy, flows []*wireFlow) {
	type lead struct {
		id     policy.HopID
		pushed uint64
	}
	leads := map[int]lead{}
	for i, f := range flows {
		for _, r := range f.runs {
			leads[plan.Flows[i].Bundle(r.Hop)] = lead{f.HopID(r.Hop), f.Pushed >> r.Hop & 1}
		}
	}
	for i, f := range flows {
		for h, number := range plan.Flows[i].Bundles {
			if l := leads[number]; number > 0 && l.id != f.HopID(h) {
				f.Hops[h].Rides, f.Hops[h].Lead, f.Pushed = true, l.id, f.Pushed|l.pushed<<h
			}
		}
	}
}

func readLayer(l synth.Layer, byName map[string]*wireFlow, span int) {
	latest := map[synth.Service]*run{}
	for _, e := range l.Entries {
		var ahead *run
		for _, s := range e.Service {
			f, slot := byName[s.Flow], int(e.Slot)
			if slot < f.Trips(0).Start(s.Instance) {
				slot += int(l.Slots)
			}
			if e.Coordinator == f.path[s.Hop] {
				f.Pushed |= 1 << s.Hop
			}
			r := latest[s]
			if r != nil && int(r.Offset) == e.Offset && slot > r.First && slot < r.First+span {
				r.Later |= 1 << (slot - r.First - 1)
			} else {
				r = &run{Run: policy.Run{Instance: s.Instance, Hop: s.Hop, First: slot, Offset: uint8(e.Offset)}}
				latest[s], f.runs = r, append(f.runs, r)
			}
			if ahead != nil && !slices.Contains(r.ahead, ahead) {
				r.ahead = append(r.ahead, ahead)
			}
			ahead = r
		}
	}
}

func (f *wireFlow) keepRanks(old *policy.Policy) {
	if old == nil || old.Copy(f.ID, f.Backup) == nil {
		return
	}
	runs, _ := old.Copy(f.ID, f.Backup).DecodeRuns(old.Layout.Cycle) // it has been sent, so it is sound
	ranks := make(map[policy.Run]int, len(runs))
	for _, r := range runs {
		rank := r.Rank
		r.Rank = 0
		ranks[r] = rank
	}
	for _, r := range f.runs {
		r.Rank = ranks[r.Run]
	}
}

// rank raises each run to the lowest rank that puts it behind all those ahead of
// it, and reports whether that is possible.
func rank(flows []*wireFlow) bool {
	for _, f := range flows {
		for _, r := range f.runs {
			if !r.rank() {
				return false
			}
		}
	}
	return true
}

func (r *run) rank() bool {
	if r.state != unranked {
		return r.state == ranked
	}
	r.state = ranking
	for _, other := range r.ahead {
		if !other.rank() {
			return false
		}
		r.Rank = max(r.Rank, other.Rank+1)
	}
	r.state = ranked
	return true
}
