package site_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
)

func TestSitesHaveTheirShape(t *testing.T) {
	for _, shape := range []site.Shape{site.Small, site.Large} {
		for seed := range uint64(5) {
			n, err := site.Generate(shape, seed)
			if err != nil {
				t.Fatal(err)
			}
			if err := n.Validate(); err != nil {
				t.Fatal(err)
			}
			again, _ := site.Generate(shape, seed)
			degree, diameter := 2*float64(len(n.Links))/float64(len(n.Nodes)), 0
			if !reflect.DeepEqual(n, again) {
				t.Errorf("seed %d gave two sites", seed)
			}
			for _, from := range n.Nodes {
				n.Gateway = from.Name
				tree := n.Tree()
				for _, to := range n.Nodes {
					hops, _ := tree.Depth(to.Name)
					diameter = max(diameter, hops)
				}
			}
			if len(n.Nodes) != shape.Nodes || math.Abs(degree-shape.MeanDegree) > 0.05 || diameter != shape.Diameter {
				t.Errorf("%+v, seed %d: %d nodes, mean degree %.2f, diameter %d", shape, seed, len(n.Nodes), degree, diameter)
			}
		}
	}
}

func TestImpossibleShapeIsRefused(t *testing.T) {
	if _, err := site.Generate(site.Shape{Nodes: 4, MeanDegree: 3, Diameter: 2}, 1); err == nil {
		t.Error("a complete graph was given a diameter of 2")
	}
}
