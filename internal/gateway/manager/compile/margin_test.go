package compile

import (
	"fmt"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

func previewOf(t *testing.T, n synth.Network) *synth.Policy {
	t.Helper()
	p, err := Preview(n, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func declaredOf(p *synth.Policy) []synth.PlannedFlow {
	return slices.DeleteFunc(slices.Clone(p.Flows), func(f synth.PlannedFlow) bool { return f.Control })
}

func TestALightLoadShrugsOffASag(t *testing.T) {
	// At a floor of 0.7 the gateway's limit is 70 packets a second.
	const flows = 28
	for seed := range uint64(6) {
		n, err := site.Generate([]site.Shape{site.Small, site.Large}[seed%2], seed)
		if err != nil {
			t.Fatal(err)
		}
		for _, node := range n.WithDefaults().Nodes {
			if node.Name != n.Gateway && len(n.Flows) < flows {
				n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", len(n.Flows)), From: node.Name, To: n.Gateway, Period: 100})
			}
		}
		for _, f := range declaredOf(previewOf(t, n)) {
			if f.Bound < 0.9999 {
				t.Errorf("seed %d: beside the backups %s has a bound of %g", seed, f.Name, f.Bound)
			}
		}
		n.NoBackup = true
		p := previewOf(t, n)
		for i, sagged := range p.Bounds(func(string, string) float64 { return 0.55 }) {
			if f := p.Flows[i]; !f.Control && (f.Bound < 0.9999 || sagged < 0.99) {
				t.Errorf("seed %d: %s has a bound of %g, and of %g with its links 0.15 lower", seed, f.Name, f.Bound, sagged)
			}
		}
	}
}

func TestMarginGoesByPriority(t *testing.T) {
	flows := declaredOf(previewOf(t, star(53)))
	if first, last := flows[0], flows[len(flows)-1]; first.Bound < 0.999 || last.Bound >= 0.999 || last.Bound < 0.99 {
		t.Errorf("the first flow has a bound of %g, and the last %g", first.Bound, last.Bound)
	}
}

func TestMarginOffKeepsTheShortestResponse(t *testing.T) {
	n := star(1)
	with := declaredOf(previewOf(t, n))[0]
	n.NoMargin = true
	// Four attempts at 0.7 give 99.19%.
	if without := declaredOf(previewOf(t, n))[0]; without.Response != 4 || with.Response <= 4 {
		t.Errorf("the response is %d slots with margin, and %d without", with.Response, without.Response)
	}
}

func TestMarginKeepsWithinADeadlineAndSparesABattery(t *testing.T) {
	n := star(3)
	n.Flows[0].Deadline = 4
	n.Nodes = []synth.Node{{Name: "n1", Battery: true}}
	flows := declaredOf(previewOf(t, n))
	if tight, battery, free := flows[0], flows[1], flows[2]; tight.Response > 4 || battery.Bound > 0.995 || free.Bound < 0.9999 {
		t.Errorf("got %+v", flows)
	}
}
