package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/ctl"
)

// The doctor's text names at most so many parts, and so many flows in a row.
const mostParts, mostFlows = 5, 5

// flowProtectionTable leaves out flows that are not carried, and those of an agent too old to say.
func flowProtectionTable(flows []ctl.Flow) table {
	t := table{protectionHeading()}
	for _, f := range flows {
		if f.SurvivingBound > 0 || len(f.SinglePoints) > 0 {
			t.add(protectionRow(f.Name, f.SurvivingBound, f.SinglePoints, f.BackupPath)...)
		}
	}
	if len(t) == 1 {
		return nil
	}
	return t
}

// protectionNotes are the rows that go below the doctor's finding. They give the
// lowest surviving bounds, and the parts on which the most flows hang.
func protectionNotes(p *ctl.Protection) (t table) {
	if p == nil {
		return nil
	}
	var bounds []string
	var exposed []ctl.FlowProtection
	for _, f := range slices.SortedStableFunc(slices.Values(p.Flows), func(a, b ctl.FlowProtection) int { return cmp.Compare(a.SurvivingBound, b.SurvivingBound) }) {
		if len(f.SinglePoints) > 0 {
			exposed = append(exposed, f)
		} else {
			bounds = append(bounds, fmt.Sprintf("%s (%s)", f.Name, bound(f.SurvivingBound)))
		}
	}
	if bounds != nil {
		t.add("", "note", "surviving bounds, lowest first: "+firstFlows(bounds))
	}
	for shown := 0; shown < mostParts && len(exposed) > 0; shown++ {
		part := commonestPart(exposed)
		var names []string
		exposed = slices.DeleteFunc(exposed, func(f ctl.FlowProtection) bool {
			hangs := slices.ContainsFunc(f.SinglePoints, func(other ctl.Part) bool { return undirected(other) == part })
			if hangs {
				names = append(names, f.Name)
			}
			return hangs
		})
		t.add("", "note", fmt.Sprintf("losing %s would stop %s", part, firstFlows(names)))
	}
	if len(exposed) > 0 {
		t.add("", "note", fmt.Sprintf("other parts would stop %s; 'recorp ctl flows' has each", count(len(exposed), "more flow")))
	}
	for _, advice := range p.Advice {
		t.add("", "advice", advice)
	}
	return t
}

// commonestPart is the part on which the most of the flows hang. Of equals it is the first that they name.
func commonestPart(flows []ctl.FlowProtection) ctl.Part {
	var parts []ctl.Part
	counts := map[ctl.Part]int{}
	for _, f := range flows {
		for _, part := range f.SinglePoints {
			parts = append(parts, undirected(part))
			counts[undirected(part)]++
		}
	}
	return slices.MaxFunc(parts, func(a, b ctl.Part) int { return cmp.Compare(counts[a], counts[b]) })
}

// undirected gives a link one name, whichever way a flow crosses it.
func undirected(p ctl.Part) ctl.Part {
	return ctl.Part{Node: p.Node, A: min(p.A, p.B), B: max(p.A, p.B)}
}

func firstFlows(names []string) string {
	if len(names) > mostFlows {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:mostFlows], ", "), len(names)-mostFlows)
	}
	return strings.Join(names, ", ")
}
