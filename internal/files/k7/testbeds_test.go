package k7

import (
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/radio"
)

func testbed(tb testing.TB, name string) *Trace {
	tb.Helper()
	path := "../../../../shared/data/" + name + ".k7.gz"
	if _, err := os.Stat(path); err != nil {
		tb.Skipf("the testbed's trace is not here: %v", err)
	}
	trace, err := ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return trace
}

func TestTestbedNetworks(t *testing.T) {
	for _, c := range []struct {
		name, gateway            string
		floor                    float64
		nodes, left, links, hops int
		// atFloor also counts the links among unreached nodes.
		atFloor int
	}{{"soda", "40", 0.6, 43, 0, 219, 4, 219}, {"grenoble", "47", 0.7, 41, 9, 116, 5, 128}} {
		t.Run(c.name, func(t *testing.T) {
			trace := testbed(t, c.name)
			n, left, err := trace.Network(Options{Gateway: c.gateway, MinLinkQuality: c.floor, Period: 400})
			if err != nil {
				t.Fatal(err)
			}
			if usable := slices.DeleteFunc(trace.links(), func(l link) bool { return l.quality < c.floor }); len(usable) != c.atFloor {
				t.Errorf("%d links meet the floor, want %d", len(usable), c.atFloor)
			}
			tree, hops := n.Tree(), 0
			for _, node := range n.Nodes {
				depth, _ := tree.Depth(node.Name)
				hops = max(hops, depth)
			}
			got := []int{len(n.Nodes), len(left), len(n.Links), hops, len(n.Flows), len(n.Channels), trace.Mirrored()}
			if want := []int{c.nodes, c.left, c.links, c.hops, c.nodes - 1, 16, 0}; !slices.Equal(got, want) || n.Name != c.name {
				t.Errorf("%s: nodes, unreached, links, hops, flows, channels, mirrored = %v, want %v", n.Name, got, want)
			}
		})
	}
}

func TestSodaLargestPart(t *testing.T) {
	n, left, err := testbed(t, "soda").Network(Options{MinLinkQuality: 0.7})
	if err != nil || len(n.Nodes) != 23 || len(left) != 20 {
		t.Errorf("%d nodes and %d unreached (%v), want 23 and 20", len(n.Nodes), len(left), err)
	}
}

func TestGrenobleBurstsAreWhole(t *testing.T) {
	if got, want := len(testbed(t, "grenoble").bursts()), 50*16*19; got != want {
		t.Errorf("%d bursts, want %d: 19 of each sender on each channel", got, want)
	}
}

func TestSodaMeasurementsAverageToTheImportedQuality(t *testing.T) {
	const snapshots = 17
	trace := testbed(t, "soda")
	type key struct {
		from, to int
		channel  radio.Channel
	}
	pdr, ahead, all := map[key]float64{}, trace.Measurements(), trace.links()
	means := make([][everyChannel][2]float64, len(all))
	for hour := range time.Duration(snapshots) {
		for ; len(ahead) > 0 && ahead[0].At <= hour*time.Hour; ahead = ahead[1:] {
			for r := range ahead[0].Readings() {
				pdr[key{r.From, r.To, r.Channel}] = r.PDR
			}
		}
		for i, l := range all {
			for _, ch := range trace.channels {
				means[i][ch][0] += pdr[key{int(l.from), int(l.to), ch}] / snapshots
				means[i][ch][1] += pdr[key{int(l.to), int(l.from), ch}] / snapshots
			}
		}
	}
	for i, l := range all {
		quality := 0.0
		for _, m := range means[i] {
			quality += m[0] * m[1] / 16
		}
		if math.Abs(quality-l.quality) > 1e-6 {
			t.Fatalf("link %v replays at %v, but is imported at %v", l.direction, quality, l.quality)
		}
	}
}

func BenchmarkReadSoda(b *testing.B) {
	for b.Loop() {
		testbed(b, "soda")
	}
}
