package study

import (
	"fmt"
	"math/rand/v2"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// Workload is one of the paper's patterns of traffic.
type Workload string

// The workloads: to the gateway, from it, either, and through it.
const (
	COL Workload = "COL"
	DIS Workload = "DIS"
	MIX Workload = "MIX"
	RTB Workload = "RTB"
)

var workloads = []Workload{COL, DIS, MIX, RTB}

const (
	flowCount = 50
	target    = 0.99
	// payload is the bytes of a sample. It matters only to bundles.
	payload = 16
	// startPeriod is the base period at which the search for a capacity starts.
	startPeriod = 240
)

// classPeriods are the periods of the three classes of flow, in base periods.
var classPeriods = [...]synth.Slots{1, 2, 5}

// Site is a topology on which the study runs.
type Site struct {
	Name     string
	topology func(seed uint64) (synth.Network, error)
}

// Generated gives sites in the shapes of the paper's two testbeds. Each run
// has a layout of its own.
func Generated() []Site {
	var sites []Site
	for _, shape := range []site.Shape{site.Small, site.Large} {
		sites = append(sites, Site{fmt.Sprintf("%d nodes", shape.Nodes), func(seed uint64) (synth.Network, error) {
			n, err := site.Generate(shape, seed)
			return n.WithDefaults(), err
		}})
	}
	return sites
}

// Surveyed makes a site of a network, under the paper's conditions: its flows
// are left out, its floor holds for every link, and no node has a battery or a
// limit on its memory.
func Surveyed(name string, n synth.Network) (Site, error) {
	n = n.WithDefaults()
	n.Flows = nil
	for i := range n.Links {
		n.Links[i].MinQuality = 0
	}
	for i := range n.Nodes {
		n.Nodes[i].Battery, n.Nodes[i].CapacityMAh, n.Nodes[i].Memory = false, 0, 0
	}
	if reached := len(fieldNodes(n)); reached < 2 {
		return Site{}, fmt.Errorf("the study needs 2 nodes that reach the gateway at a floor of %g, and there are %d", n.MinLinkQuality, reached)
	}
	return Site{name, func(uint64) (synth.Network, error) { return n, nil }}, nil
}

func fieldNodes(n synth.Network) []string {
	var names []string
	tree := n.Tree()
	for _, node := range n.Nodes {
		if _, ok := tree.Parent(node.Name); ok {
			names = append(names, node.Name)
		}
	}
	return names
}

// draw puts the workload's flows on n, and gives each flow's class by its name.
func (w Workload) draw(n synth.Network, seed uint64) (synth.Network, map[string]int) {
	r := rand.New(rand.NewPCG(seed, uint64(w[0])))
	nodes, classes := fieldNodes(n), make(map[string]int, flowCount)
	n.Flows = make([]synth.Flow, flowCount)
	for i := range n.Flows {
		first, class := r.IntN(len(nodes)), r.IntN(len(classPeriods))
		f := synth.Flow{Name: fmt.Sprint("f", i), From: nodes[first], To: n.Gateway, Period: startPeriod * classPeriods[class], Reliability: target, Payload: payload}
		switch {
		case w == DIS, w == MIX && r.IntN(2) == 0:
			f.From, f.To = f.To, f.From
		case w == RTB:
			f.To = nodes[(first+1+r.IntN(len(nodes)-1))%len(nodes)]
		}
		n.Flows[i], classes[f.Name] = f, class
	}
	return n, classes
}
