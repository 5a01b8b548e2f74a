package compile

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// maxBackups is the most flows that get one, since each takes time to plan and to send.
const maxBackups = 300

// spend gives the slots that a draft leaves idle to backups and margin.
func (j job) spend(base *Draft) (*Draft, error) {
	if j.Whole || !j.plansByDefault() {
		return j.withMargin(base), nil
	}
	return j.protect(j.withMargin(base))
}

// protect gives a draft its patience, and as many backups as its nodes have memory for.
func (j job) protect(plain *Draft) (d *Draft, err error) {
	for count := min(len(j.Network.Flows), maxBackups); ; count /= 2 {
		if d, err = j.withBackups(plain, count); err != nil || count == 0 {
			return d, err
		}
		if j.excess(d) <= j.excess(plain) && j.tooFull(d) == nil && keepsAlarms(d.Plan, plain.Plan) {
			return d, nil
		}
	}
}

// withBackups is protect for so many of the flows of highest priority.
func (j job) withBackups(plain *Draft, count int) (*Draft, error) {
	n, chosen := plain.Network, map[string]bool{}
	for _, f := range plain.Plan.Flows[:count] {
		chosen[f.Name] = true
	}
	n.Flows, n.Nodes = slices.Clone(n.Flows), slices.Clone(n.Nodes)
	for i, f := range n.Flows {
		n.Flows[i].NoBackup = f.NoBackup || !chosen[f.Name]
	}
	for i, node := range n.Nodes {
		n.Nodes[i].Memory = cmp.Or(node.Memory, SmallMemory)
	}
	var old *synth.Policy
	if j.replaces != nil {
		old = j.replaces.Plan
	}
	plan, err := synth.Protect(n, j.options(), plain.Plan, old)
	if err != nil {
		return nil, err
	}
	d, err := j.draft(plain.Network, plan)
	if err != nil {
		return nil, err
	}
	d.effort, d.probes = plain.effort, plain.probes
	return d, j.dir.describeNodes(d)
}
