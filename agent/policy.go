package agent

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

// plannedPolicy is the active policy as it was planned, with its network.
type plannedPolicy struct {
	policy  ctl.Policy
	network synth.Network
}

// activePolicy is for the manager goroutine.
func (a *agent) activePolicy(m ctl.Mesh) ctl.Policy {
	n := a.gateway.Network()
	p := ctl.Policy{Version: m.PolicyVersion, SlotMS: float64(n.Slot) / float64(time.Millisecond), Policy: *a.gateway.Policy()}
	for _, c := range n.Channels {
		if !slices.Contains(m.ChannelsBlacklisted, int(c)) {
			p.Channels = append(p.Channels, int(c))
		}
	}
	return p
}

// publishedPolicy unrolls the active policy, on the goroutine of whoever asks. The
// result may be many times as large, so it is not kept.
func (a *agent) publishedPolicy() ctl.Policy {
	active := a.active.Load()
	p, n := active.policy, active.network
	n.Channels = nil // the policy hops over those that are not blacklisted
	for _, c := range p.Channels {
		n.Channels = append(n.Channels, synth.Channel(c))
	}
	p.Policy = *active.policy.Unrolled(n)
	return p
}
