package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// probeEvery is the least number of slots between two probes.
const probeEvery = 8

// prober has the gateway try channels that the mesh does not use, in slots in
// which it has nothing else to do. A probe is a hello that is sent only if the
// channel is clear, so it needs nothing of a radio that a call does not.
type prober struct {
	channels channelSet
	count    int
	// The last probe was in slot asn. It is open until its outcome has been reported.
	asn        slotclock.ASN
	channel    radio.Channel
	open, busy bool
}

// due returns the first slot in which the gateway should look for a chance to probe.
func (p *prober) due(used channelSet) (asn slotclock.ASN, wanted bool) {
	return p.asn + probeEvery, p.channels&^used != 0
}

// probe is the gateway's action in an idle slot.
func (g *GatewayNode) probe(s Step) Action {
	p, asn := &g.prober, s.ASN()
	unused := p.channels &^ g.table.channels
	if unused == 0 || asn < p.asn+probeEvery || p.open {
		return Action{}
	}
	p.count++
	p.asn, p.channel, p.open, p.busy = asn, unused.nth(p.count%unused.len()), true, false
	return g.send(s, Action{Op: Call, Channel: p.channel, Frame: g.helloFrame(s)})
}

// Unsent implements Machine.
func (g *GatewayNode) Unsent(asn slotclock.ASN) {
	g.core.Unsent(asn)
	g.prober.busy = g.prober.busy || asn == g.prober.asn
}

// closeProbe reports the last probe, once the radio must have said if it was not sent.
func (g *GatewayNode) closeProbe(now slotclock.ASN) {
	if p := &g.prober; p.open && now >= p.asn+Settle {
		p.open = false
		g.cfg.Emit(Result{Kind: Probed, ASN: p.asn, Outcome: burst.NewOutcome(p.channel, p.busy)})
	}
}
