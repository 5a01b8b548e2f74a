package synth_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/synth"
)

func TestWithDefaults(t *testing.T) {
	n := line("gw", "a", "b")
	n.Nodes = []synth.Node{{Name: "b", Battery: true}}
	n.Flows = []synth.Flow{{Name: "f", From: "b", To: "gw", Period: 50}}
	want := synth.Network{
		Name: "plant", Gateway: "gw", Slot: 10 * time.Millisecond, MinLinkQuality: 0.7, Links: n.Links,
		PHY:      synth.PHY{Name: synth.OQPSK, BitRate: 250_000, FrameSize: 127, FirstChannel: 11, LastChannel: 26, Slot: 10 * time.Millisecond},
		Channels: []synth.Channel{11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26},
		Nodes:    []synth.Node{{Name: "b", Battery: true}, {Name: "gw"}, {Name: "a"}},
		Flows:    []synth.Flow{{Name: "f", From: "b", To: "gw", Period: 50, Deadline: 50, Reliability: 0.99, Payload: 16}},
	}
	if got := n.WithDefaults(); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(got.WithDefaults(), want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	if n.Flows[0].Deadline != 0 {
		t.Error("the original changed")
	}
}

func TestRoutes(t *testing.T) {
	tree := synth.Network{
		Gateway: "gw",
		Nodes:   []synth.Node{{Name: "cell", Battery: true}},
		Links: []synth.Link{
			{A: "gw", B: "cell", Quality: 1}, {A: "gw", B: "fair", Quality: 0.8}, {A: "gw", B: "good", Quality: 0.9},
			{A: "x", B: "cell", Quality: 1}, {A: "x", B: "fair", Quality: 0.9}, {A: "x", B: "good", Quality: 0.9},
			{A: "x", B: "gw", Quality: 0.69}, {A: "y", B: "good"}, {A: "z", B: "gw", Quality: 0.8, MinQuality: 0.85},
		},
	}.Tree()
	for _, c := range []struct {
		flow synth.Flow
		want []string
	}{
		{synth.Flow{From: "x", To: "gw"}, []string{"x", "good", "gw"}},
		{synth.Flow{From: "gw", To: "x"}, []string{"gw", "good", "x"}},
		{synth.Flow{From: "x", To: "y"}, []string{"x", "good", "gw", "good", "y"}},
		{synth.Flow{From: "z", To: "gw"}, nil},
		{synth.Flow{Path: []string{"z", "gw"}}, []string{"z", "gw"}},
		{synth.Flow{Path: []string{"z", "x"}}, nil},
	} {
		if got, ok := tree.Route(c.flow); !slices.Equal(got, c.want) || ok != (c.want != nil) {
			t.Errorf("%+v: got %v, %v, want %v", c.flow, got, ok, c.want)
		}
	}
	for _, c := range []struct {
		node, parent string
		depth        int
	}{{"gw", "", 0}, {"x", "good", 2}, {"z", "", 0}} {
		parent, hasParent := tree.Parent(c.node)
		depth, reached := tree.Depth(c.node)
		if parent != c.parent || hasParent != (c.parent != "") || depth != c.depth || reached != (c.node != "z") {
			t.Errorf("%s: parent %q, %v; depth %d, %v", c.node, parent, hasParent, depth, reached)
		}
	}
}
