//go:build firmware

package chips

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// plant gives every node of the rings a sensor, and every other one a drive. One leaf has a battery.
func plant() synth.Network {
	names, text := rings()
	text += "nodes: [{name: chip17, battery: true}]\nflows:\n"
	for i, name := range names {
		if text += sensor("from-"+name, name, time.Second); i%2 == 0 {
			text += fmt.Sprintf("  - {name: to-%s, from: gw, to: %[1]s, period: 1s, fields: [{name: speed, type: float32, output: P0.17, pwm: [0, 100], safe: 0}]}\n", name)
		}
	}
	return parse(text)
}

func without(n synth.Network, node string) synth.Network {
	n.Nodes = slices.DeleteFunc(slices.Clone(n.Nodes), func(x synth.Node) bool { return x.Name == node })
	n.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool { return l.A == node || l.B == node })
	n.Flows = slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool { return f.From == node || f.To == node })
	return n
}

// drivesRun reports whether each drive that has power is at a setpoint, which the plant keeps from 30% to 70%.
func (s *site) drivesRun() (running, safe int) {
	for _, d := range s.devices {
		switch level, driven := d.Pins.Level(drive); {
		case driven && level >= 0.3 && level <= 0.7:
			running++
		case driven && level == 0:
			safe++
		}
	}
	return running, safe
}

func TestAMeshOfChipsComesThroughItsFaults(t *testing.T) {
	t.Parallel()
	n := plant()
	// The gateway keeps checkpoints only in a run that has a restart ahead.
	s := newSite(t, sim.Config{Network: n, Seed: *seed, LinkQuality: 0.8, Events: []sim.Event{{At: time.Hour, Kind: sim.Restart}}})
	flows := len(n.Flows)
	s.await("a mesh", 3*time.Minute, s.guarantees(flows))
	s.keepsBounds(time.Minute)
	deep := slices.DeleteFunc(slices.Clone(s.report.Nodes), func(n sim.NodeResult) bool { return n.Depth < 3 || !strings.HasPrefix(n.Name, "chip") })
	if running, _ := s.drivesRun(); len(s.devices) < 12 || len(deep) == 0 || running != 9 || s.report.Collisions > 0 {
		t.Errorf("%d chips, %d of them three hops out, %d drives running and %d collisions", len(s.devices), len(deep), running, s.report.Collisions)
	}

	s.happen(sim.Event{Kind: sim.PowerOff, Node: "chip1"})
	s.await("word of the dead relay", time.Minute, s.saw(telemetry.NodeLoss))
	s.await("a repair", time.Minute, s.saw(telemetry.PolicyActive))
	s.await("the other flows", time.Minute, s.guarantees(flows-1))
	s.keepsBounds(20 * time.Second)

	s.happen(sim.Event{Kind: sim.PowerOn, Node: "chip1"})
	s.happen(sim.Event{Kind: sim.Reload, Network: without(n, "go15")})
	s.await("a new key", 3*time.Minute, s.saw(telemetry.KeyReplaced))
	s.await("the relay's return", 2*time.Minute, s.guarantees(flows-1))
	s.keepsBounds(20 * time.Second)

	s.happen(sim.Event{Kind: sim.Restart, Away: 3 * time.Second})
	s.pass(5 * time.Second)
	s.await("a restart of the agent", time.Minute, s.guarantees(flows-1))
	s.keepsBounds(20 * time.Second)

	s.happen(sim.Event{Kind: sim.PowerOff, Node: "gw"})
	s.pass(5 * time.Second)
	if running, safe := s.drivesRun(); running != 0 || safe != 9 {
		t.Errorf("with no gateway, %d drives run and %d are safe", running, safe)
	}
	s.happen(sim.Event{Kind: sim.PowerOn, Node: "gw"})
	s.pass(time.Second)
	// The battery leaf holds on to its lease for minutes.
	s.await("a cold start of the gateway", 3*time.Minute, s.guarantees(flows-2))
	s.keepsBounds(20 * time.Second)
	s.done()
}

// The slot is at its tightest with long bundles, long frames and full queues, which weak links bring about.
func TestChipsKeepTheirDeadlinesAtFullLoad(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		each, payload, slotMS int
		battery               bool
	}{
		"bundles of 8 bytes":              {each: 8, payload: 8, slotMS: 10},
		"bundles of 1 byte, on batteries": {each: 10, payload: 1, slotMS: 10, battery: true},
		"longest frames":                  {each: 2, payload: 103, slotMS: 11},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			names, text := rings()
			text += fmt.Sprintf("slot: %dms\nflows:\n", c.slotMS)
			for i := range c.each * len(names) {
				from, to, binding := names[i%len(names)], "gw", "input: supply"
				if i/len(names)%4 == 1 {
					from, to, binding = to, from, "unit: V"
				}
				text += fmt.Sprintf("  - {name: f%d, from: %s, to: %s, period: %dms, payload: %d, fields: [{name: n, type: uint8, scale: 0.02, %s}]}\n", i, from, to, 100*c.slotMS, c.payload, binding)
			}
			n := parse(text).WithDefaults()
			for i := range n.Nodes {
				n.Nodes[i].Battery = c.battery && n.Nodes[i].Name != n.Gateway
			}
			s := newSite(t, sim.Config{Network: n, Seed: *seed, LinkQuality: 0.75})
			s.await("a mesh", 3*time.Minute, s.guarantees(len(n.Flows)))
			s.keepsBounds(20 * time.Second)
			s.happen(sim.Event{Kind: sim.PowerOff, Node: "chip2"})
			s.pass(25 * time.Second)
			s.done()
		})
	}
}

func TestChipsRunWholePoliciesBesideAnOldNode(t *testing.T) {
	t.Parallel()
	n := plant()
	s := newSite(t, sim.Config{Network: n, Seed: *seed, LinkQuality: 0.8, Protocol1: []string{"go3"}})
	s.await("a mesh", 4*time.Minute, s.guarantees(len(n.Flows)))
	s.keepsBounds(20 * time.Second)
	if slices.ContainsFunc(s.report.Guarantees, func(f telemetry.Flow) bool { return f.BackupPath != nil }) {
		t.Error("the policy is not of protocol 1")
	}
	s.done()
}
