// Package site generates the topology of a plant from a seed. It knows nothing
// of flows, plans or radios.
package site

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// maxDraws bounds the search for a layout of the right shape.
const maxDraws = 20_000

// Shape is what a generated site must look like.
type Shape struct {
	Nodes      int
	MeanDegree float64
	// Diameter is the most hops between two nodes, or 0 for any at which all are connected.
	Diameter int
}

// The shapes of the two testbeds in the Recorp paper.
var (
	Small = Shape{Nodes: 41, MeanDegree: 5.5, Diameter: 6}
	Large = Shape{Nodes: 85, MeanDegree: 10.4, Diameter: 6}
)

type link struct {
	a, b int
	// span is the distance as the radio feels it.
	span float64
}

// Generate scatters nodes over a square and links the pairs that are nearest
// after random shadowing, until a draw has the shape. The gateway is the most
// central node. Links have no measured quality.
func Generate(s Shape, seed uint64) (synth.Network, error) {
	r := rand.New(rand.NewPCG(seed, uint64(s.Nodes)))
	for range maxDraws {
		links := draw(s, r)
		gateway, diameter := survey(s.Nodes, links)
		if diameter < 0 || s.Diameter != 0 && diameter != s.Diameter {
			continue
		}
		n := synth.Network{Gateway: name(gateway)}
		for i := range s.Nodes {
			n.Nodes = append(n.Nodes, synth.Node{Name: name(i)})
		}
		for _, l := range links {
			n.Links = append(n.Links, synth.Link{A: name(l.a), B: name(l.b)})
		}
		return n, nil
	}
	return synth.Network{}, fmt.Errorf("found no site of %d nodes with mean degree %g and diameter %d", s.Nodes, s.MeanDegree, s.Diameter)
}

func name(node int) string { return fmt.Sprint("n", node) }

func draw(s Shape, r *rand.Rand) []link {
	const shadowing = 0.25
	x, y := make([]float64, s.Nodes), make([]float64, s.Nodes)
	var links []link
	for a := range s.Nodes {
		x[a], y[a] = r.Float64(), r.Float64()
		for b := range a {
			links = append(links, link{b, a, math.Hypot(x[a]-x[b], y[a]-y[b]) * math.Exp(shadowing*r.NormFloat64())})
		}
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Compare(a.span, b.span) })
	return links[:min(len(links), int(math.Round(s.MeanDegree*float64(s.Nodes)/2)))]
}

// survey returns the node with the fewest hops to all others, and the diameter,
// which is -1 if the nodes are not all connected.
func survey(nodes int, links []link) (centre, diameter int) {
	neighbours := make([][]int, nodes)
	for _, l := range links {
		neighbours[l.a], neighbours[l.b] = append(neighbours[l.a], l.b), append(neighbours[l.b], l.a)
	}
	least := math.MaxInt
	for start := range nodes {
		hops := slices.Repeat([]int{-1}, nodes)
		hops[start] = 0
		queue, total := []int{start}, 0
		for i := 0; i < len(queue); i++ {
			for _, next := range neighbours[queue[i]] {
				if hops[next] < 0 {
					hops[next], queue = hops[queue[i]]+1, append(queue, next)
					total += hops[next]
				}
			}
		}
		if len(queue) < nodes {
			return 0, -1
		}
		if diameter = max(diameter, slices.Max(hops)); total < least {
			centre, least = start, total
		}
	}
	return centre, diameter
}
