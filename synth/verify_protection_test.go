package synth_test

import (
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// handProtected bundles x and y from s to the gateway, and backs x up by way of a. At a floor of 0.9 three tries give 0.999.
func handProtected() (*synth.Network, *synth.Policy) {
	n := &synth.Network{Gateway: "g", MinLinkQuality: 0.9, Links: linked("sg", "sa", "ag"), Flows: []synth.Flow{
		{Name: "x", From: "s", To: "g", Period: 20, Payload: 36}, {Name: "y", From: "s", To: "g", Period: 20, Deadline: 5, Payload: 36},
	}}
	direct := synth.PlannedFlow{Path: []string{"s", "g"}, Period: 20, Bound: 0.998, Response: 3, Bundles: []int{1}, Patience: []int{6}}
	x, y := direct, direct
	x.Name, x.Deadline, x.SurvivingBound = "x", 20, 0.997
	x.Backup = &synth.Backup{Path: []string{"s", "a", "g"}, Bound: 0.997, Response: 9, Patience: []int{6, 6}}
	y.Name, y.Deadline, y.SinglePoints = "y", 5, []synth.Part{{A: "s", B: "g"}}
	p := &synth.Policy{Format: synth.LayeredFormat, Slots: 20, Flows: []synth.PlannedFlow{x, y}}
	for slot := range synth.Slots(3) {
		p.Entries = append(p.Entries, synth.Entry{Slot: slot, Coordinator: "g", Service: []synth.Service{{Flow: "x"}}})
	}
	for slot := range 6 {
		p.BackupEntries = append(p.BackupEntries, synth.Entry{Slot: synth.Slots(3 + slot), Coordinator: x.Backup.Path[1+slot/3], Service: []synth.Service{{Flow: "x", Hop: slot / 3}}})
	}
	return n, p
}

func TestVerifyFindsDamagedBundlesAndBackups(t *testing.T) {
	n, p := handProtected()
	if err := synth.Verify(*n, p); err != nil {
		t.Fatal(err)
	}
	type (
		network = synth.Network
		policy  = synth.Policy
	)
	for want, damage := range map[string]func(*network, *policy){
		"takes 75 bytes":               func(n *network, _ *policy) { n.Flows[1].Payload++ },
		"has bundling off":             func(n *network, _ *policy) { n.Bundling = synth.BundlingOff },
		"has only backups in them":     func(_ *network, p *policy) { p.Format = synth.PolicyFormat },
		"and bundles for 2":            func(_ *network, p *policy) { p.Flows[1].Bundles = []int{1, 1} },
		"bundles count from 1":         func(_ *network, p *policy) { p.Flows[1].Bundles = []int{-1} },
		"has no entry":                 func(_ *network, p *policy) { p.Flows[1].Bundles = []int{2} },
		`which goes from "s" to "g"`:   func(_ *network, p *policy) { p.Flows[0].Backup.Bundles = []int{0, 1} },
		"with the same trips":          func(n *network, p *policy) { n.Flows[1].Phase, p.Flows[1].Phase = 1, 1 },
		"whose patience is another":    func(_ *network, p *policy) { p.Flows[1].Patience = []int{7} },
		"past its deadline of 2":       func(n *network, p *policy) { n.Flows[1].Deadline, p.Flows[1].Deadline = 2, 2 },
		"instance 0 twice":             func(_ *network, p *policy) { p.Entries[0].Service = []synth.Service{{Flow: "x"}, {Flow: "y"}} },
		"its patience must be from 1":  func(_ *network, p *policy) { p.Flows[0].Backup.Patience = []int{6, 0} },
		"the policy claims 0.997":      func(_ *network, p *policy) { p.Flows[0].Backup.Patience = []int{6, 2} },
		"some hop has no patience":     func(_ *network, p *policy) { p.Flows[0].Backup.Patience = nil },
		"far too much":                 func(_ *network, p *policy) { p.Flows[0].Backup.Patience = []int{6, 36} },
		"with backup off":              func(n *network, _ *policy) { n.NoBackup = true },
		"no such backup":               func(_ *network, p *policy) { p.BackupEntries[0].Service[0].Flow = "y" },
		`the backup of flow "x": its`:  func(_ *network, p *policy) { p.Flows[0].Backup.Path = []string{"a", "g"} },
		"it is in two entries":         func(_ *network, p *policy) { p.BackupEntries[0].Slot, p.BackupEntries[0].Offset = 2, 1 },
		"its list of backups is empty": func(_ *network, p *policy) { p.BackupEntries[0].Service = nil },
		"in a reserved slot":           func(_ *network, p *policy) { p.Reserved = []synth.Reserved{{Slot: 8}} },
		"the list that they continue": func(_ *network, p *policy) {
			p.BackupEntries[0] = synth.Entry{Slot: 2, Offset: 1, Coordinator: "g", Service: []synth.Service{{Flow: "x", Hop: 1}}}
		},
		"its two routes have":     func(_ *network, p *policy) { p.Flows[0].SurvivingBound = 0.998 },
		`the loss of "link s - g`: func(_ *network, p *policy) { p.Flows[1].SurvivingBound = 0.99 },
		"the policy lists others": func(_ *network, p *policy) { p.Flows[1].SinglePoints = []synth.Part{} },
	} {
		t.Run(want, func(t *testing.T) {
			n, p := handProtected()
			damage(n, p)
			wantViolation(t, synth.Verify(*n, p), want)
		})
	}
}
