package synth

import "slices"

// nearly is how much dearer a shorter layer may be and still be preferred.
const nearly = 1.15

// layout gives each flow of a network its layer and its trips.
type layout struct {
	cycles   []Slots
	divisors [][]Slots
	// exact is whether the longest cycle holds every period. No instance then waits.
	exact bool
	// riders are in the network's order.
	riders []rider
	byName map[string]*rider
}

// rider is a flow as declared, with the trips that carry it.
type rider struct {
	Flow
	demand demand
	hops   int
	trip   Trip
	// highest is the longest layer that it may be in.
	highest int
	// fixed is whether a running policy has settled its trips.
	fixed bool
}

func (r *rider) wait() Slots { return waitFor(r.trip, r.Period, r.Phase) }

// window is the deadline of each trip.
func (r *rider) window() Slots { return min(r.trip.Period, r.Deadline-r.wait()) }

func (n Network) newLayout(t Tree, cycles []Slots) *layout {
	l := &layout{cycles: cycles, exact: true, riders: make([]rider, len(n.Flows)), byName: make(map[string]*rider, len(n.Flows))}
	for _, cycle := range cycles {
		l.divisors = append(l.divisors, divisors(cycle))
	}
	for _, f := range n.Flows {
		l.exact = l.exact && (f.Control || cycles[len(cycles)-1]%f.Period == 0)
	}
	for i, f := range n.Flows {
		r := &l.riders[i]
		*r = rider{Flow: f, highest: len(cycles) - 1}
		r.demand, r.hops = n.demandOf(f, t)
		r.trip, l.byName[f.Name] = l.choose(r), r
	}
	return l
}

// choose returns the trips of the shortest layer that is nearly as cheap as any.
func (l *layout) choose(r *rider) Trip {
	if layer := slices.IndexFunc(l.cycles, func(c Slots) bool { return c%r.Period == 0 }); layer == 0 || layer > 0 && r.Control {
		return Trip{layer, r.Period, r.Phase}
	}
	var trip Trip
	var best fare
	for layer := range r.highest + 1 {
		if f := r.demand.cheapest(l.divisors[layer], l.exact); layer == 0 || f.price*nearly < best.price {
			best, trip = f, Trip{layer, f.period, tripPhase(r.Flow, f.period)}
		}
	}
	return trip
}

// ease changes the trips of a flow that missed its deadline, and of those like
// it. It reports false if other trips are not likely to help.
func (l *layout) ease(late string) bool {
	missed := *l.byName[late]
	if missed.Control || missed.fixed {
		return false
	}
	// below is the longest of the shorter layers that is in use.
	below := -1
	for _, r := range l.riders {
		if r.trip.Layer < missed.trip.Layer {
			below = max(below, r.trip.Layer)
		}
	}
	// A window longer than that layer's cycle has had its share of the idle slots.
	if below >= 0 && missed.window() <= l.cycles[below] && l.revise(&missed, func(r *rider) { r.highest = below }) {
		return true
	}
	return missed.wait() > 0 && l.revise(&missed, func(r *rider) { r.demand.want = min(r.Deadline, max(r.demand.want, 2*r.window())) })
}

// revise chooses trips again, after a change, for the flows of missed's layer
// whose windows are about as short as its own. It does nothing, and reports
// false, unless that gives missed other trips that its route can finish in.
func (l *layout) revise(missed *rider, change func(*rider)) bool {
	revised := func(r rider) (rider, bool) {
		old := r.trip
		change(&r)
		r.trip = l.choose(&r)
		return r, r.trip != old && r.window() >= r.demand.need
	}
	if _, ok := revised(*missed); !ok {
		return false
	}
	for i, r := range l.riders {
		if r.Control || r.fixed || r.trip.Layer != missed.trip.Layer || r.window() > missed.window()+missed.window()/2 {
			continue
		}
		if r, ok := revised(r); ok {
			l.riders[i] = r
		}
	}
	return true
}

// carried returns the flows as the builder sees them: each timed as its trips are.
func (l *layout) carried() []Flow {
	flows := make([]Flow, len(l.riders))
	for i, r := range l.riders {
		flows[i] = r.Flow
		flows[i].Period, flows[i].Phase, flows[i].Deadline = r.trip.Period, r.trip.Phase, r.window()
	}
	return flows
}

func (l *layout) layerOf(name string) int { return l.byName[name].trip.Layer }

func (l *layout) trips(r *rider) int { return int(l.cycles[r.trip.Layer] / r.trip.Period) }

// hopInstances counts the hops of all trips of all layers, by the tree's routes.
func (l *layout) hopInstances() (total int64) {
	for i := range l.riders {
		total += int64(l.riders[i].hops) * int64(l.trips(&l.riders[i]))
	}
	return total
}

// policy joins the layers. Its flows come timed as their trips are, and leave as declared.
func (l *layout) policy(flows []PlannedFlow, layers []Layer, reserved []Reserved) *Policy {
	p := &Policy{Format: PolicyFormat, Flows: flows, Reserved: reserved}
	if p.setLayers(layers); len(layers) > 1 {
		p.Format = LayeredFormat
	}
	for i := range flows {
		f, r := &flows[i], *l.byName[flows[i].Name]
		// A flow's releases move with its trips, if the planner has chosen their phase.
		r.Phase, r.trip.Phase = (r.Phase+r.Period+f.Phase-r.trip.Phase)%r.Period, f.Phase
		f.Period, f.Phase, f.Deadline, f.Response = r.Period, r.Phase, r.Deadline, r.wait()+f.Response
		if r.trip != f.Trips() {
			p.Format, f.Trip = LayeredFormat, r.trip
		}
	}
	ranked := func(f PlannedFlow) Flow {
		return Flow{Control: f.Control, Priority: l.byName[f.Name].Priority, Deadline: f.Deadline, Path: f.Path}
	}
	slices.SortStableFunc(flows, func(a, b PlannedFlow) int { return compareFlows(ranked(a), ranked(b)) })
	p.renumberBundles()
	return p
}
