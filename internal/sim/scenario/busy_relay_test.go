package scenario

import (
	"fmt"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/synth"
)

func TestARelayWithSixtyLeavesKeepsCountOfEachLink(t *testing.T) {
	t.Parallel()
	n := synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "relay"}}}
	for i := range 60 {
		name := fmt.Sprint("n", i)
		n.Links, n.Flows = append(n.Links, synth.Link{A: "relay", B: name}), append(n.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: 500})
	}
	run := &trial{Config: sim.Config{Network: n, Seed: *firstSeed, LinkQuality: 0.95}}
	run.start()
	report := run.until(4 * time.Minute)
	if run.err != nil || len(report.Links) != len(n.Links) {
		t.Fatalf("%d links: %v", len(report.Links), run.err)
	}
	for _, l := range report.Links {
		if l.Attempts < 20 {
			t.Errorf("the gateway knows of %d exchanges between %s and %s", l.Attempts, l.A, l.B)
		}
	}
}
