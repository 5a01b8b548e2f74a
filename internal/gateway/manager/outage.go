package manager

import "github.com/recorp-net/recorp/slotclock"

// Outage says that the gateway had no radio up to the given slot. No node or
// link answers for the silence, or for losses while the mesh had no beacons.
func (m *Manager) Outage(until slotclock.ASN) {
	for _, n := range m.roster.nodes {
		n.cutOffAt = max(n.cutOffAt, until)
		n.graceEnds = max(n.graceEnds, until+m.paced(grace))
	}
	m.clearEvidence(func(l *link) bool { return !l.violated })
}
