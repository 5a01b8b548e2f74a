package compile

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

func TestLeavesThatDrownEachOthersSourceStillTurnToIt(t *testing.T) {
	n := synth.Network{Gateway: "0", Channels: []synth.Channel{11, 12, 13}}
	for link := range strings.FieldsSeq("0-1 2-3 1-3 2-4 2-5 4-5 0-6 3-6 2-7 3-7 4-7 5-7") {
		a, b, _ := strings.Cut(link, "-")
		n.Links = append(n.Links, synth.Link{A: a, B: b})
	}
	for _, node := range draftOf(t, n).Wire.Nodes[1:] {
		if node.Backup == node.Parent {
			t.Errorf("node %d hears floods only from its parent, %d", node.Addr, node.Parent)
		}
	}
}

func TestAFloodIsCutShortAStepAtATime(t *testing.T) {
	j := job{Request: Request{Network: line(3).WithDefaults(), Speedup: 1}, nodes: make([]policy.Node, 4)}
	var lengths []byte
	for o := range j.outlines(floodLength{least: 5, roomy: 6, safe: 7}) {
		lengths = append(lengths, o.layout.FloodSlots)
	}
	if !strings.HasPrefix(string(lengths), "\x07\x06\x05") {
		t.Errorf("floods of %v slots are tried", lengths)
	}
}
