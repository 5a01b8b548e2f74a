package compile

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// maxBackups is the most flows that get one, since each takes time to plan and to send.
const maxBackups = 300

// withProtection is protect, but adds no backup that would slow a repair, or the start of a large mesh.
// It returns the job that then goes with the draft.
func (j job) withProtection(plain *Draft) (job, *Draft, error) {
	j.Options.NoNewBackups = (j.Starting || j.Speedup > 1) && plain.Wire.Pace() > largePace && !j.Network.NoBackup
	d, err := j.protect(plain)
	if err != nil || j.replaces == nil || j.Options.NoNewBackups || len(d.Backups()) == 0 {
		return j, d, err
	}
	keeping := j
	keeping.Options.NoNewBackups = true
	kept, err := keeping.protect(plain)
	if err != nil || quickToSend(d, kept, j.replaces) {
		return j, d, err
	}
	return keeping, kept, nil
}

// protect gives a draft its patience, and as many backups as its nodes have memory for.
func (j job) protect(plain *Draft) (d *Draft, err error) {
	// A large mesh gives up more at a time, since each try takes long.
	shrink := 2
	if plain.Wire.Pace() > 2*largePace {
		shrink = 4
	}
	for count := min(len(j.Network.Flows), maxBackups); ; count /= shrink {
		wanted := map[string]bool{}
		for _, f := range plain.Plan.Flows[:count] {
			wanted[f.Name] = true
		}
		if d, err = j.withBackups(plain, wanted); err != nil || len(d.Backups()) == 0 {
			return d, err
		}
		if j.excess(d) <= j.excess(plain) && j.tooFull(d) == nil && keepsAlarms(d.Plan, plain.Plan) {
			return d, nil
		}
		count = min(count, len(d.Backups()))
	}
}

// protectLike is protect for the flows that have backups in another draft. It fails if more than so many are less well protected.
func (j job) protectLike(plain, other *Draft, spare int) (*Draft, error) {
	wanted := map[string]bool{}
	for _, f := range other.Backups() {
		wanted[f.BackupOf] = true
	}
	d, err := j.withBackups(plain, wanted)
	if err == nil && (len(d.Backups())+spare < len(wanted) || d.Survivors()+spare < other.Survivors()) {
		return nil, errNoRoom
	}
	return d, err
}

// Backups lists them as flows.
func (d *Draft) Backups() []synth.PlannedFlow { return d.Flat.Flows[len(d.Plan.Flows):] }

// Survivors counts the flows that survive the loss of any one link or relay.
func (d *Draft) Survivors() (count int) {
	for _, f := range d.Plan.Flows {
		if f.SurvivingBound > 0 {
			count++
		}
	}
	return count
}

func (j job) withBackups(plain *Draft, wanted map[string]bool) (*Draft, error) {
	if j.Whole || !j.plansByDefault() {
		return plain, nil
	}
	n := plain.Network
	n.Flows, n.Nodes = slices.Clone(n.Flows), slices.Clone(n.Nodes)
	for i, f := range n.Flows {
		n.Flows[i].NoBackup = f.NoBackup || !wanted[f.Name]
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
