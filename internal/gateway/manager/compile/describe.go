package compile

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// describeNodes sets how often alarms are repeated, and works out each node's duty cycle, alarm bound and costs.
func (dir *Directory) describeNodes(d *Draft) error {
	w, duties := d.Wire, d.Plan.DutyCycles()
	w.Repeats, d.Plan.Nodes = dir.repeats(d), nil
	var (
		c        chances
		watching func(policy.Node) float64
	)
	control := float64(len(d.Plan.Reserved)) / float64(w.Layout.Cycle)
	if d.Shares != nil {
		c, watching = dir.sharedChances(d), func(node policy.Node) float64 { return inboxDuty(w, node, control) }
	} else {
		occupancy, err := w.Occupancy(func(frame.Addr) bool { return true })
		if err != nil {
			return err
		}
		c, watching = wholeChances(w, occupancy), func(node policy.Node) float64 { return watchDuty(w, node, occupancy) }
	}
	bounds := alarmBounds(w, c)
	for _, node := range w.Nodes {
		name := dir.Name(node.Addr)
		duty := min(max(duties[name], control)+watching(node), 1)
		d.Plan.Nodes = append(d.Plan.Nodes, synth.PlannedNode{Name: name, DutyCycle: math.Round(duty*1e4) / 1e4, Alarm: bounds[node.Addr]})
	}
	return dir.addCurrents(d)
}

// inboxDuty is the share of slots in which a node listens on its inbox, less the control slots that it sleeps through.
func inboxDuty(w *policy.Policy, node policy.Node, control float64) float64 {
	if wake := float64(w.Sharing.Wake); node.Sleeps {
		return (control+1.0/mesh.Seldom)/wake - control
	}
	if node.Addr != frame.Gateway && !slices.ContainsFunc(w.Nodes, func(n policy.Node) bool { return n.Parent == node.Addr }) {
		return (1 - control) / mesh.Seldom
	}
	return (1 - control) / policy.SpareEvery
}

// watchDuty is the share of slots in which a node listens for alarms, under protocol 1.
func watchDuty(w *policy.Policy, node policy.Node, occupancy *policy.Occupancy) (duty float64) {
	for slot := 0; slot < int(w.Layout.Cycle) && node.HearsAlarms; slot += policy.SpareEvery {
		if _, ok := occupancy.Spare(slot, node.Addr, node.Addr); ok {
			duty += 1 / float64(w.Layout.Cycle)
		}
	}
	return duty
}
