package scenario

import (
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// sag runs with every link 0.15 below its floor from power-on.
func sag(t *trial) {
	t.LinkQuality = t.Network.MinLinkQuality - 0.15
	t.start()
	t.await(0, patience, delivering(sim.Report{}, everyFlow))
	least := 1.0
	for _, f := range t.report.Flows {
		least = min(least, f.Bound)
	}
	formed := t.report
	all, worst := loss(formed, t.until(t.now+patience))
	t.score("least-bound-%", 100*least)
	t.score("delivered-%", 100-all)
	t.score("worst-flow-%", 100-worst)
	t.note("policies", t.count(0, telemetry.PolicyActive))
}

// wifiJam takes 12 of the 16 channels for good. Delivery is back at the end of the
// last 10 s in which the flows together fell short of their target.
func wifiJam(t *trial) {
	const window = 10 * time.Second
	t.start(sim.Event{At: t.fault, Kind: sim.Jam, Channels: wifi})
	last, back := t.until(t.fault), 0.0
	for t.err == nil && t.now < t.fault+patience/2 {
		if all, _ := loss(last, t.until(t.now+window)); all > 100*(1-t.Network.Flows[0].Reliability) {
			back = (t.now - t.fault).Seconds()
		}
		last = t.report
	}
	first := never
	if withdrawn := t.since(t.fault, telemetry.GuaranteeWithdrawn); len(withdrawn) > 0 {
		first = withdrawn[0].At - t.fault.Seconds()
	}
	t.note("withdrawn-s", first)
	t.note("back-s", back)
	t.note("unguaranteed", float64(last.Status.Flows-last.Status.FlowsGuaranteed))
}

// fieldDip switches every field node off for 5 s.
func fieldDip(t *trial) {
	off := switchedOff("", fieldNodes(t.Network)...)
	t.start()
	back := t.fault + 5*time.Second
	t.schedule(t.fault, off.begin)
	t.schedule(back, off.end)
	t.note("running-s", t.await(back, patience, delivering(t.until(back), everyFlow)))
	t.note("violations", t.count(t.fault, telemetry.LinkViolation))
}
