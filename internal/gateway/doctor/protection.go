package doctor

import (
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

// advice is in the order in which to act. Each text takes the flows that it would help.
var advice = []struct {
	obstacle ctl.Obstacle
	text     string
}{
	{ctl.ObstacleBackupOff, "Backup is off. Set 'backup: auto' in the network file for %s."},
	{ctl.ObstacleOldProtocol, "A node on protocol 1 holds back all backups. Upgrade it for %s."},
	{ctl.ObstacleRouteDown, "One of two routes is down. Mend it, or wait for the repair, for %s."},
	{ctl.ObstacleNoRoute, "There is no way round. Add a link or a mains-powered relay for %s."},
	{ctl.ObstacleNoRoom, "There is no room for a backup. Lower the load, or raise the priority or lengthen the deadline of %s."},
	{ctl.ObstacleNoRouteOrRoom, "No backup was found. Add a link or a mains-powered relay, or lower the load, for %s."},
}

// protection always passes, since a single point of failure is ordinary in a mesh.
func protection(s ctl.Snapshot, n synth.Network) ctl.Finding {
	var everywhere []ctl.Obstacle
	if n.NoBackup {
		everywhere = append(everywhere, ctl.ObstacleBackupOff)
	}
	if slices.ContainsFunc(s.Nodes, func(node ctl.Node) bool { return node.Protocol == oldProtocol }) {
		everywhere = append(everywhere, ctl.ObstacleOldProtocol)
	}
	var p ctl.Protection
	d, protected, held := newDetours(s, n), 0, map[ctl.Obstacle][]string{}
	for _, f := range s.Flows {
		if f.State != ctl.FlowRunning {
			continue
		}
		flow := ctl.FlowProtection{Name: f.Name, SurvivingBound: f.SurvivingBound, SinglePoints: f.SinglePoints}
		if f.SurvivingBound > 0 {
			protected++
		} else {
			flow.Obstacles = obstacles(f, d, everywhere)
		}
		for _, o := range flow.Obstacles {
			held[o] = append(held[o], f.Name)
		}
		p.Flows = append(p.Flows, flow)
	}
	for _, a := range advice {
		if names := held[a.obstacle]; names != nil {
			p.Advice = append(p.Advice, fmt.Sprintf(a.text, some(names)))
		}
	}
	finding := result{detail: "no flow is carried"}.of("protection")
	if len(p.Flows) > 0 {
		finding.Detail = fmt.Sprintf("%d of %d flows survive the loss of any one link or relay", protected, len(p.Flows))
		finding.Protection = &p
	}
	return finding
}

// obstacles adds a flow's own to those that hold back every flow.
func obstacles(f ctl.Flow, d *detours, everywhere []ctl.Obstacle) []ctl.Obstacle {
	found, parts := slices.Clone(everywhere), f.SinglePoints
	if f.BackupPath != nil {
		// While both routes work, a flow hangs only on what they share.
		planned := synth.PlannedFlow{Path: f.Path, Backup: &synth.Backup{Path: f.BackupPath}}
		if parts = planned.Unprotected(d.gateway); len(f.SinglePoints) > len(parts) {
			found = append(found, ctl.ObstacleRouteDown)
		}
	}
	for _, part := range parts {
		// Room was never looked for while all backups are held back.
		if o := d.obstacle(f.Path, part); !slices.Contains(found, o) && (o == ctl.ObstacleNoRoute || len(everywhere) == 0) {
			found = append(found, o)
		}
	}
	return found
}
