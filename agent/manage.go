package agent

import (
	"context"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// snapshotEvery bounds how far the control socket lags the manager, unless
// that is planning.
const snapshotEvery = 500 * time.Millisecond

// manage is the manager goroutine.
func (a *agent) manage(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-a.pace.live:
	}
	tick := time.NewTicker(snapshotEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			a.gateway.DropValues()
			return
		case <-tick.C:
			if a.keys.changed() {
				_ = a.reloadKeys() // a refusal is announced
			}
			a.takeSnapshot()
		case work := <-a.calls:
			work()
		case <-a.reload:
			_, _, _ = a.reloadKeys(), a.reloadNetwork(), a.reloadNATS() // refusals are announced
		case <-a.gateway.Ready():
			a.publishOutput(a.gateway.Manage())
		}
	}
}

func (a *agent) publishOutput(out gateway.Output) {
	if len(out.Events) > 0 {
		// Whoever reacts to an event by asking ctl must see its effect.
		a.takeSnapshot()
	}
	for _, e := range out.Events {
		if e.Type == telemetry.PolicyActive && a.store != nil {
			a.noteState()
		}
		a.announce(e)
	}
	for _, s := range out.Samples {
		a.warnUnsent(a.publisher.Sample(s))
	}
}

func (a *agent) takeSnapshot() {
	g := a.gateway
	s := &ctl.Snapshot{Status: ctl.Status{Mesh: g.Mesh()}, Links: g.Links(), Flows: g.Flows(), Nodes: g.Nodes()}
	s.Policy = a.activePolicy(s.Status.Mesh)
	a.active.Store(&plannedPolicy{s.Policy, g.Network()})
	events := a.margins.judge(g.Network(), g.Policy(), s.Flows, a.liveSlots().Timing, g.ASN())
	s.Flows, s.Status.FlowsGuaranteed = withdraw(s.Flows, func(flow string) string { return a.margins.eaten[flow].reason })
	a.mesh.Store(s)
	for _, e := range events {
		a.announce(e)
	}
}

// snapshot joins the manager's last snapshot to what can be read live. It is
// safe on any goroutine.
func (a *agent) snapshot() ctl.Snapshot {
	s, radio := *a.mesh.Load(), a.radio.current.Load()
	s.Status = ctl.Status{
		Network:    a.network,
		ASN:        a.gateway.ASN(),
		UptimeS:    float64(time.Since(a.started).Milliseconds()) / 1000,
		Radio:      radio.state,
		RadioError: radio.reason,
		Firmware:   radio.firmware,
		NATSURL:    a.natsURL,
		Mesh:       s.Status.Mesh,
		Slots:      a.liveSlots(),
	}
	if radio.state == ctl.RadioLost {
		s.Flows, s.Status.FlowsGuaranteed = withdraw(s.Flows, func(string) string { return "the gateway's radio is lost" })
	}
	s.Status.Warnings = a.health.current()
	s.Status.Overflows += a.radio.dropped.Load()
	return s
}
