package synth

import (
	"math"
	"testing"
)

func chain(margin int) Network {
	return Network{
		Gateway: "gw", Links: []Link{{A: "gw", B: "a"}, {A: "a", B: "b"}},
		Flows: []Flow{{Name: "up", From: "b", To: "gw", Period: 100, Margin: margin}, {Name: "down", From: "gw", To: "b", Period: 100, Margin: margin}},
	}
}

func TestEachStepOfMarginIsSurerAndVerifies(t *testing.T) {
	before := 0.0
	for margin := range MaxMargin + 1 {
		p, err := Plan(chain(margin), Options{})
		if err == nil {
			err = Verify(chain(margin), p)
		}
		if err != nil {
			t.Fatalf("margin %d: %v", margin, err)
		}
		bound := min(p.Flows[0].Bound, p.Flows[1].Bound)
		if bound <= before {
			t.Errorf("margin %d gives a bound of %g, after %g", margin, bound, before)
		}
		before = bound
	}
}

func TestBoundsFollowTheLinks(t *testing.T) {
	n := Network{Gateway: "gw", Links: []Link{{A: "gw", B: "a"}}, Flows: []Flow{{Name: "up", From: "a", To: "gw", Period: 100}}}
	p, err := Plan(n, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, quality := range []float64{0, 0.3, 0.7, 1} {
		want := 1 - math.Pow(1-quality, float64(len(p.Entries)))
		if got := p.Bounds(func(string, string) float64 { return quality })[0]; math.Abs(got-want) > 1e-9 {
			t.Errorf("%d attempts at %g give %g, want %g", len(p.Entries), quality, got, want)
		}
	}
}
