package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/synth"
)

func printPolicy(w io.Writer, d *compile.Draft, n synth.Network) error {
	p, span := d.Plan, func(s synth.Slots) string { return (time.Duration(s) * n.Slot).String() }
	t := table{{"FLOW", "PERIOD", "DEADLINE", "RESPONSE", "BOUND", "ROUTE"}}
	for _, f := range p.Flows {
		if !f.Control {
			t.add(f.Name, span(f.Period), span(f.Deadline), span(f.Response), bound(f.Bound), strings.Join(f.Path, " > "))
		}
	}
	flows, kept := len(t)-1, count(len(p.Reserved), "slot")
	cycles := fmt.Sprintf("a cycle of %s (%s)", count(int(p.Slots), "slot"), span(p.Slots))
	if len(p.Layers) > 0 {
		cycles, kept = "cycles of "+cycleList(p, span), kept+" in every "+span(p.Slots)
	}
	_, err := fmt.Fprintf(w, "%s\n%s%s\n%s%s%s", annotated{rows: t, more: plannedProtectionTable(p, n)}, plannedNodesTable(d, n), powerLine(d, n),
		paragraph(fmt.Sprintf("Planned %s in %s.", count(flows, "flow"), cycles)),
		paragraph(fmt.Sprintf("The mesh keeps %s and %s for itself.", kept, count(len(p.Flows)-flows, "report flow"))),
		paragraph(protectionSummary(p)))
	return err
}

// cycleList words the cycles of a policy that has layers, as in "1s, 10s and 1m0s".
func cycleList(p *synth.Policy, word func(synth.Slots) string) string {
	var cycles []string
	for _, layer := range p.AllLayers() {
		cycles = append(cycles, word(layer.Slots))
	}
	last := len(cycles) - 1
	return strings.Join(cycles[:last], ", ") + " and " + cycles[last]
}

// plannedNodesTable has no alarm bounds or costs for a policy without control slots.
func plannedNodesTable(d *compile.Draft, n synth.Network) table {
	duties, alarms := d.Plan.DutyCycles(), map[string]synth.Slots{}
	for _, node := range d.Plan.Nodes {
		duties[node.Name], alarms[node.Name] = node.DutyCycle, node.Alarm
	}
	heading, batteries := []string{"NODE", "POWER", "DUTY CYCLE", "99% OF ALARMS IN"}, hasLives(d, n)
	switch {
	case batteries:
		// The long heading would leave no room for the names.
		heading = append(heading[:3], "ALARM", "MEMORY", "RADIO ON", "MEAN CURRENT", "LIFE")
	case len(d.Costs) > 0:
		heading = append(heading, "MEMORY")
	}
	t := table{heading}
	for _, node := range n.Nodes {
		power, alarm := "mains", time.Duration(alarms[node.Name])*n.Slot
		if node.Battery {
			power = "battery"
		}
		cost := d.Costs[node.Name]
		row := []string{
			node.Name, power, percent(duties[node.Name]), known(alarm > 0, alarm.String()), byteSize(cost.Memory),
			known(cost.RadioOn > 0, fmt.Sprintf("%.2f%%", 100*cost.RadioOn)), microamperes(cost.MeanUA), years(cost.LifeYears),
		}
		t.add(row[:len(heading)]...)
	}
	return t
}

func hasLives(d *compile.Draft, n synth.Network) bool {
	return slices.ContainsFunc(n.Nodes, func(node synth.Node) bool { return d.Costs[node.Name].LifeYears > 0 })
}

// powerLine says what the battery figures rest on, if there are any.
func powerLine(d *compile.Draft, n synth.Network) string {
	if !hasLives(d, n) {
		return ""
	}
	p, own := n.Power.WithDefaults(), ""
	if slices.ContainsFunc(n.Nodes, func(node synth.Node) bool { return node.CapacityMAh > 0 }) {
		own = " or the node's own"
	}
	return paragraph(fmt.Sprintf("Assumes %g mA on air, %g µA asleep, %g µC a wake-up, %g mAh%s.", p.RadioMA, p.SleepUA, p.WakeUC, p.CapacityMAh, own))
}
