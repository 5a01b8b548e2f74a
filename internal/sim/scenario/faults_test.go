package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

// lineHops is the length of the site that is a line.
const lineHops = 20

// randomSite returns a site with flows, at full load or a half or a fifth of it.
func randomSite(r *rand.Rand, seed uint64) (n synth.Network, about string, err error) {
	shapes := []site.Shape{{Nodes: 15, MeanDegree: 4, Diameter: 5}, site.Small, site.Large}
	if kind := int(seed % 4); kind < len(shapes) {
		n, err = site.Generate(shapes[kind], seed)
		about = fmt.Sprintf("%d nodes", shapes[kind].Nodes)
	} else {
		n, about = line(lineHops), "line"
	}
	if err != nil {
		return n, "", err
	}
	w, slower := workloads[r.IntN(len(workloads))], []synth.Slots{1, 2, 5}[r.IntN(3)]
	n = w.on(n.WithDefaults(), seed)
	return atPeriod(n, slower*fullPeriod(n)), fmt.Sprintf("%s, %s at 1/%d of full load", about, w.name, slower), nil
}

func line(hops int) synth.Network {
	n := synth.Network{Gateway: "n0"}
	for i := range hops {
		n.Links = append(n.Links, synth.Link{A: fmt.Sprint("n", i), B: fmt.Sprint("n", i+1)})
	}
	return n
}

// atPeriod scales a workload, whose periods are multiples of 100 slots, to multiples of another.
func atPeriod(n synth.Network, period synth.Slots) synth.Network {
	n.Flows = slices.Clone(n.Flows)
	for i, f := range n.Flows {
		n.Flows[i].Period, n.Flows[i].Deadline = f.Period/100*period, f.Deadline/100*period
	}
	return n
}

// fullPeriod returns a period at which a workload fits, and does not at two slots less, without bundles.
func fullPeriod(n synth.Network) synth.Slots {
	n.Bundling = synth.BundlingOff
	const least, steps = 40, 256
	return least + 2*synth.Slots(sort.Search(steps, func(i int) bool { return fits(atPeriod(n, least+2*synth.Slots(i))) }))
}

func fits(n synth.Network) bool {
	_, err := compile.Shortest(n, synth.Options{})
	return err == nil
}

// fault is something that goes wrong, and what undoes it.
type fault struct {
	about      string
	begin, end []sim.Event
	// gone and jammed are what it takes from the site while it lasts.
	gone   []part
	jammed []radio.Channel
}

// faultKinds can all pass. The first lastingKinds of them can also last.
var faultKinds = []func(*trial, *rand.Rand) fault{deadLink, weakLink, deadRelay, partialJam, powerDip, regionalDip, fullJam, gatewayDip, reload}

const lastingKinds = 4

// busyPart picks a part with a chance that grows with its load.
func (t *trial) busyPart(r *rand.Rand, parts []part) part {
	best := parts[r.IntN(len(parts))]
	for range 3 {
		if p := parts[r.IntN(len(parts))]; p.load(t.report.Guarantees) > best.load(t.report.Guarantees) {
			best = p
		}
	}
	return best
}

func (t *trial) linkFault(r *rand.Rand, quality, meanBurst float64) fault {
	p := t.busyPart(r, links(t.Network))
	return fault{
		about: fmt.Sprintf("link %s-%s at %g in runs of %g", p.a, p.b, quality, meanBurst), gone: []part{p},
		begin: []sim.Event{{Kind: sim.SetLink, Node: p.a, Peer: p.b, Quality: quality, MeanBurst: meanBurst}},
		end:   []sim.Event{{Kind: sim.SetLink, Node: p.a, Peer: p.b, Quality: t.LinkQuality}},
	}
}

func deadLink(t *trial, r *rand.Rand) fault { return t.linkFault(r, 0, 0) }

func weakLink(t *trial, r *rand.Rand) fault {
	if r.IntN(2) == 0 {
		return t.linkFault(r, 0.8, float64(2+r.IntN(7)))
	}
	return t.linkFault(r, float64(2+r.IntN(4))/10, 0)
}

func switchedOff(about string, nodes ...string) fault {
	f := fault{about: about}
	for _, name := range nodes {
		f.begin, f.end = append(f.begin, sim.Event{Kind: sim.PowerOff, Node: name}), append(f.end, sim.Event{Kind: sim.PowerOn, Node: name})
		f.gone = append(f.gone, part{a: name})
	}
	return f
}

func deadRelay(t *trial, r *rand.Rand) fault {
	p := t.busyPart(r, relays(t.Network))
	return switchedOff("relay "+p.a+" off", p.a)
}

func powerDip(t *trial, _ *rand.Rand) fault {
	return switchedOff("the field off", fieldNodes(t.Network)...)
}

// regionalDip takes the nodes nearest to one of them.
func regionalDip(t *trial, r *rand.Rand) fault {
	nodes, around := fieldNodes(t.Network), t.Network
	around.Gateway = nodes[r.IntN(len(nodes))]
	tree := around.Tree()
	slices.SortStableFunc(nodes, func(a, b string) int {
		x, _ := tree.Depth(a)
		y, _ := tree.Depth(b)
		return x - y
	})
	nodes = nodes[:2+r.IntN(len(nodes)*2/3)]
	return switchedOff(fmt.Sprintf("%d nodes round %s off", len(nodes), around.Gateway), nodes...)
}

func gatewayDip(t *trial, _ *rand.Rand) fault {
	return switchedOff("the gateway off", t.Network.Gateway)
}

func jamOf(channels []radio.Channel, share float64) fault {
	return fault{
		about: fmt.Sprintf("channels %d jammed for %g of the time", channels, share), jammed: channels,
		begin: []sim.Event{{Kind: sim.Jam, Channels: channels, Share: share}}, end: []sim.Event{{Kind: sim.Jam}},
	}
}

// wifi has the channels under Wi-Fi's 1, 6 and 11.
var wifi = []radio.Channel{11, 12, 13, 14, 16, 17, 18, 19, 21, 22, 23, 24}

func partialJam(_ *trial, r *rand.Rand) fault {
	return jamOf(wifi[:4*(1+r.IntN(3))], []float64{1, 1, 0.5}[r.IntN(3)])
}

func fullJam(*trial, *rand.Rand) fault {
	return jamOf(append([]radio.Channel{15, 20, 25, 26}, wifi...), 1)
}

// reload takes a flow away, and gives it back.
func reload(t *trial, r *rand.Rand) fault {
	less, i := t.Network, r.IntN(len(t.Network.Flows))
	if less.Flows = slices.Delete(slices.Clone(less.Flows), i, i+1); !fits(less) {
		less = t.Network
	}
	return fault{about: "a reload", begin: []sim.Event{{Kind: sim.Reload, Network: less}}, end: []sim.Event{{Kind: sim.Reload, Network: t.Network}}}
}

// strike schedules up to three faults that overlap, and returns them with the time at which the last has begun or ended.
func (t *trial) strike(r *rand.Rand, lasting bool) (faults []fault, over time.Duration) {
	kinds := faultKinds
	if lasting {
		kinds = kinds[:lastingKinds]
	}
	over = t.fault
	for range 1 + r.IntN(3) {
		f := kinds[r.IntN(len(kinds))](t, r)
		from := t.fault + time.Duration(r.Float64()*float64(over-t.fault))
		length := []time.Duration{2 * time.Second, 5 * time.Second, 15 * time.Second, 60 * time.Second}[r.IntN(4)]
		length += time.Duration(r.Int64N(int64(length / 2)))
		f.about = fmt.Sprintf("%s at %.1f s", f.about, from.Seconds())
		if t.schedule(from, f.begin); !lasting {
			t.schedule(from+length, f.end)
			f.about += fmt.Sprintf(" for %.1f s", length.Seconds())
		}
		faults, over = append(faults, f), max(over, from+length)
	}
	return faults, over
}

func (t *trial) schedule(at time.Duration, events []sim.Event) {
	for _, e := range events {
		if e.At = at; t.err == nil {
			t.err = t.run.Schedule(e)
		}
	}
}

// fitsOnWhatIsLeft counts the flows that synth takes, by priority, on a site less its faults.
func fitsOnWhatIsLeft(n synth.Network, faults []fault) int {
	var jammed []radio.Channel
	for _, f := range faults {
		for _, p := range f.gone {
			n.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool { return p.covers(l.A, l.B) })
		}
		// A jam replaces the one before, so the widest gives a count that is no higher than the true one.
		if len(f.jammed) > len(jammed) {
			jammed = f.jammed
		}
	}
	n.Channels = slices.DeleteFunc(slices.Clone(n.Channels), func(c synth.Channel) bool { return slices.Contains(jammed, radio.Channel(c)) })
	tree := n.Tree()
	cutOff := func(name string) bool {
		_, reached := tree.Depth(name)
		return !reached
	}
	n.Nodes = slices.DeleteFunc(slices.Clone(n.Nodes), func(node synth.Node) bool { return cutOff(node.Name) })
	n.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool { return cutOff(l.A) })
	n.Flows = slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool { return cutOff(f.From) || cutOff(f.To) })
	if len(n.Flows) == 0 || fits(n) {
		return len(n.Flows)
	}
	// Each trial is the network file with the other flows' lines deleted.
	all, taken := n.Flows, map[string]bool{}
	for _, f := range n.Ranked() {
		taken[f.Name] = true
		if n.Flows = slices.DeleteFunc(slices.Clone(all), func(f synth.Flow) bool { return !taken[f.Name] }); !fits(n) {
			delete(taken, f.Name)
		}
	}
	return len(taken)
}
