package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/synth"
)

// nameSinglePoints fills them in for the flows of a policy that was not protected.
func nameSinglePoints(p *synth.Policy, gateway string) {
	for i, f := range p.Flows {
		if !f.Control && f.SurvivingBound == 0 && f.SinglePoints == nil {
			p.Flows[i].SinglePoints = f.Unprotected(gateway)
		}
	}
}

func protectionHeading() []string {
	return []string{"FLOW", "IF ONE LINK OR RELAY FAILS", "BACKUP ROUTE"}
}

// protectionRow gives a flow's surviving bound or its single points of failure.
// A relay stands for the links that end at it.
func protectionRow(flow string, surviving float64, points []synth.Part, backup []string) []string {
	var names []string
	for _, p := range points {
		if p.Node != "" || !slices.Contains(points, synth.Part{Node: p.A}) && !slices.Contains(points, synth.Part{Node: p.B}) {
			names = append(names, p.String())
		}
	}
	outcome := "bound " + bound(surviving)
	if names != nil {
		outcome = "stopped by " + strings.Join(names, " or ")
	}
	return []string{flow, outcome, cmp.Or(strings.Join(backup, " > "), "-")}
}

// plannedProtectionTable has a column of phases if the planner chose any. It is nil if there are no flows.
func plannedProtectionTable(p *synth.Policy, n synth.Network) table {
	chosen := map[string]bool{}
	for _, f := range n.Flows {
		if f.AutoPhase {
			chosen[f.Name] = true
		}
	}
	t := table{protectionHeading()}
	if len(chosen) > 0 {
		t[0] = append(t[0], "AUTO PHASE")
	}
	for _, f := range p.Flows {
		if f.Control {
			continue
		}
		row := protectionRow(f.Name, f.SurvivingBound, f.SinglePoints, cmp.Or(f.Backup, new(synth.Backup)).Path)
		row = append(row, known(chosen[f.Name], (time.Duration(f.Phase)*n.Slot).String()))
		t.add(row[:len(t[0])]...)
	}
	if len(t) == 1 {
		return nil
	}
	return t
}

// protectionSummary counts the flows that are protected, that have a backup, and that are bundled.
func protectionSummary(p *synth.Policy) string {
	var protected, backed, bundled int
	for _, f := range p.Flows {
		if f.Control {
			continue
		}
		if f.SurvivingBound > 0 {
			protected++
		}
		if f.Backup != nil {
			backed++
		}
		if f.Bundles != nil {
			bundled++
		}
	}
	return fmt.Sprintf("Flows protected against any one loss: %d; with a backup: %d; bundled: %d.", protected, backed, bundled)
}
