package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// workload gives a site flows of 30 packets a second in all.
type workload struct {
	name string
	flow func(i int, node, gateway string) synth.Flow
	size int
}

var workloads = []workload{
	{"collect", func(_ int, node, gateway string) synth.Flow {
		return synth.Flow{From: node, To: gateway, Period: 100}
	}, 30},
	// 19 flows at 1 s, 16 at 2 s and 15 at 5 s, to and from the gateway by turns.
	{"mixed", func(i int, node, gateway string) synth.Flow {
		f := synth.Flow{From: node, To: gateway, Period: 500}
		if i < 19 {
			f.Period = 100
		} else if i < 35 {
			f.Period = 200
		}
		if i%2 == 1 {
			f.From, f.To = f.To, f.From
		}
		return f
	}, 50},
}

func (w workload) network(seed uint64) (synth.Network, error) {
	n, err := site.Generate(site.Small, seed)
	if err != nil {
		return n, err
	}
	return w.on(n, seed), nil
}

// on gives a site the workload's flows.
func (w workload) on(n synth.Network, seed uint64) synth.Network {
	fields := shuffled(vtime.Stream(seed, "workload"), fieldNodes(n))
	for i := range w.size {
		f := w.flow(i, fields[i%len(fields)], n.Gateway)
		f.Name = fmt.Sprint("f", i)
		n.Flows = append(n.Flows, f)
	}
	return n.WithDefaults()
}

func fieldNodes(n synth.Network) (names []string) {
	for _, node := range n.Nodes {
		if node.Name != n.Gateway {
			names = append(names, node.Name)
		}
	}
	return names
}

func shuffled[T any](r *rand.Rand, s []T) []T {
	r.Shuffle(len(s), func(i, j int) { s[i], s[j] = s[j], s[i] })
	return s
}

// part is the link between a and b or, with no b, the node a.
type part struct{ a, b string }

func (p part) covers(a, b string) bool {
	if p.b == "" {
		return p.a == a || p.a == b
	}
	return p == part{a, b} || p == part{b, a}
}

func (p part) on(path []string) bool {
	for i := 1; i < len(path); i++ {
		if p.covers(path[i-1], path[i]) {
			return true
		}
	}
	return false
}

// ends reports whether the part is a flow's source or destination.
func (p part) ends(f telemetry.Flow) bool { return p.b == "" && p.covers(f.From, f.To) }

// load is the packets a second that the part carries for others.
func (p part) load(flows []telemetry.Flow) (rate float64) {
	for _, f := range flows {
		if p.on(f.Path) && !p.ends(f) {
			rate += 1000 / f.PeriodMS
		}
	}
	return rate
}

// spare reports whether the rest of the site is connected without the part.
func (p part) spare(n synth.Network) bool {
	n.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool { return p.covers(l.A, l.B) })
	tree := n.Tree()
	return !slices.ContainsFunc(fieldNodes(n), func(name string) bool {
		_, reached := tree.Depth(name)
		return !reached && p != part{a: name}
	})
}

func links(n synth.Network) (parts []part) {
	for _, l := range n.Links {
		parts = append(parts, part{l.A, l.B})
	}
	return parts
}

func relays(n synth.Network) (parts []part) {
	for _, name := range fieldNodes(n) {
		parts = append(parts, part{a: name})
	}
	return parts
}
