package scenario

import (
	"slices"
	"strconv"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
)

const (
	// patience is how long a line waits for anything.
	patience = 10 * time.Minute
	// aftermath is how long it watches a repaired mesh for more policies.
	aftermath = 5 * time.Minute
)

func startUp(t *trial) { form(t) }

func form(t *trial, air ...sim.Event) {
	t.start(air...)
	t.note("running-s", t.await(0, patience, delivering(sim.Report{}, everyFlow)))
	t.until(t.now + aftermath)
	t.note("later-policies", t.count(t.now-aftermath, telemetry.PolicyActive))
}

func startUpWithoutLinks(t *trial) {
	var air []sim.Event
	for _, l := range t.Network.Links {
		air = append(air, sim.Event{Kind: sim.SetLink, Node: l.A, Peer: l.B, Quality: t.LinkQuality})
	}
	t.Network.Links = nil
	form(t, air...)
}

func newNode(t *trial) {
	var p part
	for _, f := range t.Network.Flows {
		if p = (part{a: f.From}); f.From != t.Network.Gateway && p.spare(t.Network) {
			break
		}
	}
	t.start(sim.Event{Kind: sim.PowerOff, Node: p.a}, sim.Event{At: t.fault, Kind: sim.PowerOn, Node: p.a})
	t.note("running-s", t.await(t.fault, patience, delivering(t.until(t.fault), p.ends)))
}

func linkDies(t *trial) {
	p := t.victim(links)
	repair(t, p, sim.Event{At: t.fault, Kind: sim.SetLink, Node: p.a, Peer: p.b})
}

func linkDiesAtFullLoad(t *trial) {
	t.Network = atPeriod(t.Network, fullPeriod(t.Network))
	linkDies(t)
}

// linkDiesAmongWidePeriods gives two flows a period of 200 ms, as near the gateway as they must be to fit, and the rest one of 60 s.
func linkDiesAmongWidePeriods(t *trial) {
	const fast = 2
	for i := range t.Network.Flows {
		t.Network.Flows[i].Period, t.Network.Flows[i].Deadline = 6000, 6000
	}
	tree := t.Network.Tree()
	for i, count := 0, 0; i < len(t.Network.Flows) && count < fast; i++ {
		if route, _ := tree.Route(t.Network.Flows[i]); len(route) <= 3 {
			t.Network.Flows[i].Period, t.Network.Flows[i].Deadline = 20, 20
			count++
		}
	}
	linkDies(t)
}

func relayDies(t *trial) {
	p := t.victim(relays)
	repair(t, p, sim.Event{At: t.fault, Kind: sim.PowerOff, Node: p.a})
}

// repair times the policy that carries every flow that can be carried, with no
// route or parent over the failed part, and then the flows' next deliveries.
func repair(t *trial, p part, fault sim.Event) {
	t.start(fault)
	before := t.until(t.fault)
	// old is the last look before the switch.
	old, latest := before, before
	live := t.await(t.fault, patience, func(r sim.Report) bool {
		old, latest = latest, r
		return !slices.ContainsFunc(r.Guarantees, func(f telemetry.Flow) bool {
			return p.on(f.Path) || f.State != telemetry.FlowRunning && !p.ends(f)
		}) && !slices.ContainsFunc(r.Nodes, func(n sim.NodeResult) bool {
			return n.State == telemetry.NodeJoined && p.covers(n.Name, n.Parent) && n.Parent != ""
		})
	})
	repaired, hit, again := t.now, map[string]bool{}, never
	for _, f := range before.Guarantees {
		hit[f.Name] = p.on(f.Path) && !p.ends(f)
	}
	if live != never {
		again = t.await(t.fault, patience, delivering(t.report, func(f telemetry.Flow) bool { return hit[f.Name] }))
	}
	// By then every instance that was under way at the switch has met its deadline.
	after := t.until(max(t.now, repaired+6*time.Second))
	var starved, bystanders, moved float64
	for i, f := range before.Guarantees {
		_, lostEarly := between(before, old, f.Name)
		switch _, lost := between(old, after, f.Name); {
		case p.on(f.Path):
		case !slices.Equal(f.Path, after.Guarantees[i].Path):
			moved++
		case lostEarly > 0:
			starved++
		case lost > 0:
			bystanders++
		}
	}
	t.until(t.now + aftermath)
	event, wrong := t.verdicts(p)
	t.note("event-s", event)
	t.note("live-s", live)
	t.note("delivering-s", again)
	t.note("wrong-verdicts", wrong)
	t.note("untouched-losing-before", starved)
	t.note("untouched-losing-at-switch", bystanders)
	t.note("others-moved", moved)
	t.note("collisions", float64(t.report.Collisions))
	t.noteMemory()
	t.note("later-policies", t.count(repaired+100*time.Millisecond, telemetry.PolicyActive))
}

func nearTheFloor(t *trial) {
	t.LinkQuality = t.Network.MinLinkQuality + 0.05
	t.start()
	formed := t.until(t.fault)
	_, worst := loss(formed, t.until(t.fault+*quiet))
	t.note("violations", t.count(0, telemetry.LinkViolation))
	t.note("withdrawals", t.count(0, telemetry.GuaranteeWithdrawn))
	t.note("channels-barred", t.count(0, telemetry.ChannelBarred))
	t.note("nodes-lost", t.count(0, telemetry.NodeLoss))
	t.note("later-policies", t.count(t.fault, telemetry.PolicyActive))
	t.note("flow-loss-%", worst)
}

func nearTheFloorAtFullLoad(t *trial) {
	t.Network = atPeriod(t.Network, fullPeriod(t.Network))
	nearTheFloor(t)
}

func burstyLink(t *trial) {
	p := t.victim(links)
	t.start(sim.Event{At: t.fault, Kind: sim.SetLink, Node: p.a, Peer: p.b, Quality: 0.85, MeanBurst: 8})
	t.until(t.fault)
	t.await(t.fault, 2*patience, func(sim.Report) bool {
		event, _ := t.verdicts(p)
		return event != never
	})
	event, wrong := t.verdicts(p)
	t.note("event-s", event)
	t.note("wrong-verdicts", wrong)
}

// jam takes delivery to be back at the end of the last half minute in which the
// flows together fell short of their target.
func jam(t *trial) {
	const window = 30 * time.Second
	first := radio.Channel(11 + 5*(t.Seed%3)) // Wi-Fi channel 1, 6 or 11
	t.start(sim.Event{At: t.fault, Kind: sim.Jam, Channels: []radio.Channel{first, first + 1, first + 2, first + 3}})
	last, back := t.until(t.fault), 0.0
	var halfway sim.Report
	for t.err == nil && t.now < t.fault+patience {
		if all, _ := loss(last, t.until(t.now+window)); all > 100*(1-t.Network.Flows[0].Reliability) {
			back = (t.now - t.fault).Seconds()
		}
		if last = t.report; t.now == t.fault+patience/2 {
			halfway = last
		}
	}
	if back == patience.Seconds() {
		back = never
	}
	barred, found, wrong := never, 0, 0.0
	for _, e := range t.since(0, telemetry.ChannelBarred) {
		if e.Channel < int(first) || e.Channel > int(first)+3 {
			wrong++
		} else if found++; found == 4 {
			barred = e.At - t.fault.Seconds()
		}
	}
	_, worst := loss(halfway, last)
	t.note("back-s", back)
	t.note("blacklisted-s", barred)
	t.note("flow-loss-after-5m-%", worst)
	t.note("wrong-verdicts", wrong+t.count(t.fault, telemetry.LinkViolation, telemetry.NodeLoss))
	t.note("policies", t.count(t.fault, telemetry.PolicyActive))
}

func gatewayOff(t *trial) {
	back := t.fault + 30*time.Second
	t.start(sim.Event{At: t.fault, Kind: sim.PowerOff, Node: t.Network.Gateway}, sim.Event{At: back, Kind: sim.PowerOn, Node: t.Network.Gateway})
	t.note("running-s", t.await(back, patience, delivering(t.until(back), everyFlow)))
	t.until(t.now + time.Minute)
	t.note("wrong-verdicts", t.count(t.fault, telemetry.LinkViolation, telemetry.NodeLoss))
}

// alarms raises ten on every node, about 2 s apart, and times each until the
// gateway publishes it. One that never arrives is late.
func alarms(t *trial) {
	const gap = 2 * time.Second
	r := vtime.Stream(t.Seed, "alarms")
	var raised []sim.Event
	for i, node := range shuffled(r, slices.Repeat(fieldNodes(t.Network), 10)) {
		at := t.fault + time.Duration(i)*gap + time.Duration(r.Int64N(int64(gap)))
		raised = append(raised, sim.Event{At: at, Kind: sim.Alarm, Node: node, Payload: []byte(strconv.Itoa(i))})
	}
	t.start(raised...)
	before, bounds := t.until(t.fault), map[string]float64{}
	var longest float64
	for _, n := range before.Nodes {
		bounds[n.Name], longest = n.AlarmBoundMS/1000, max(longest, n.AlarmBoundMS/1000)
	}
	_, worst := loss(before, t.until(t.fault+time.Duration(len(raised))*gap+time.Minute))
	took := slices.Repeat([]float64{never}, len(raised))
	for _, e := range t.since(t.fault, telemetry.Alarm) {
		if i, err := strconv.Atoi(string(e.Payload)); err == nil && raised[i].Node == e.Node {
			took[i] = min(took[i], e.At-raised[i].At.Seconds())
		}
	}
	var late, pastBound float64
	for i, s := range took {
		if s > 2 {
			late++
		}
		if s > bounds[raised[i].Node] {
			pastBound++
		}
	}
	slices.Sort(took)
	t.note("p99-s", took[len(took)*99/100-1])
	t.note("past-2s-%", 100*late/float64(len(took)))
	t.note("past-bound-%", 100*pastBound/float64(len(took)))
	t.note("longest-bound-s", longest)
	t.note("flow-loss-%", worst)
}

// controlShare is the one figure that is the gateway's own: it counts its policy's slots.
func controlShare(t *trial) {
	t.start()
	share := never
	if s := t.until(t.fault).Status; s.FlowsRunning == s.Flows {
		share = 100 * s.ControlShare
	}
	t.note("control-%", share)
}
