package manager

import (
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Mesh sums up the network.
func (m *Manager) Mesh() telemetry.Mesh {
	active := m.roller.Active
	s := telemetry.Mesh{
		Phase: m.phase(), PolicyVersion: uint32(active.Wire.Version), CycleSlots: int(active.Plan.Slots),
		Flows: len(m.flows.Flows), FlowsRunning: m.flows.Running(), ChannelsBlacklisted: []int{}, LinksViolated: m.links.Violated(),
		ControlShare: telemetry.Rounded(compile.ControlShare(active.Plan, m.site.Network.Gateway)),
	}
	if s.Protocol = 1; active.Shares != nil {
		s.Protocol = 2
	}
	s.Nodes, s.NodesJoined = m.roster.Count()
	for _, c := range m.site.Network.Channels {
		if m.links.Channels.Mask()>>c&1 == 1 {
			s.ChannelsBlacklisted = append(s.ChannelsBlacklisted, int(c))
		}
	}
	for _, f := range m.flows.Flows {
		s.Released += f.Released
		s.Delivered += f.Delivered
		if f.Reason == "" {
			s.FlowsGuaranteed++
		}
	}
	return s
}

func (m *Manager) phase() telemetry.Phase {
	if m.roller.Active.Forming {
		return telemetry.Forming
	}
	return telemetry.Running
}

// Network returns the network as it is declared now.
func (m *Manager) Network() synth.Network { return m.site.Network }

// Policy returns the active policy, which nobody may change.
func (m *Manager) Policy() *synth.Policy { return m.roller.Active.Plan }

// Counters returns the totals of records that made no sense, and of requests to
// join that were not genuine.
func (m *Manager) Counters() mesh.Counters {
	return mesh.Counters{Garbage: m.garbage, Rejected: m.roster.Rejected}
}

// NetworkKey returns the key in force and its index, for reading a capture.
func (m *Manager) NetworkKey() (frame.Key, uint8) { return m.roster.NetworkKey() }

// Addresses lists the declared nodes by address, with "" for one not in use.
func (m *Manager) Addresses() []string { return m.roster.Addresses() }

// Learned returns the undeclared links that have been found fit for use.
func (m *Manager) Learned() (links []synth.Link) {
	for _, e := range m.links.Edges {
		if low, high := m.roster.At(e.Low), m.roster.At(e.High); e.Declared == nil && e.Sound() && low.Declared && high.Declared {
			links = append(links, synth.Link{A: low.Name, B: high.Name, Quality: e.Learned})
		}
	}
	return links
}

// Links returns every link that has had an exchange, in order of address.
func (m *Manager) Links() []telemetry.Link {
	return m.links.Links(func(a frame.Addr) bool { return m.roster.At(a).Declared })
}

// Arrived reports whether an instance of a flow reached the field node at its
// end, and whether that node has said.
func (m *Manager) Arrived(flow string, k policy.Instance) (arrived, known bool) {
	return m.flows.Flow(m.site.Dir.FlowID(flow)).Arrived(k)
}

// Release returns the slot in which an instance of a flow is released, under its latest timing.
func (m *Manager) Release(flow string, k policy.Instance) slotclock.ASN {
	return m.flows.Flow(m.site.Dir.FlowID(flow)).Release(k)
}

// Guaranteed calls yield with each declared flow's name, and whether its guarantee holds.
func (m *Manager) Guaranteed(yield func(flow string, holds bool) bool) {
	for _, f := range m.flows.Flows {
		if !yield(f.Name, f.Reason == "") {
			return
		}
	}
}

// Flows returns the declared flows.
func (m *Manager) Flows() []telemetry.Flow {
	ms := func(s synth.Slots) float64 { return m.clock.Milliseconds(int(s)) }
	flows := make([]telemetry.Flow, len(m.flows.Flows))
	for i, f := range m.flows.Flows {
		t := telemetry.Flow{
			Name: f.Name, From: f.From, To: f.To, Path: []string{}, State: telemetry.FlowWaiting, Guaranteed: f.Reason == "", Reason: f.Reason,
			PeriodMS: ms(f.Period), PhaseMS: ms(f.Phase), DeadlineMS: ms(f.Deadline), Reliability: f.Reliability, Released: f.Released, Delivered: f.Delivered,
		}
		if p := f.Planned; p != nil {
			t.Path, t.State, t.ResponseMS, t.Bound = p.Path, telemetry.FlowRunning, ms(p.Response), p.Bound
			t.PhaseMS, t.Bundled = ms(p.Phase), p.Bundles != nil
			if t.SurvivingBound, t.SinglePoints = m.routes.protection(f); p.Backup != nil {
				t.BackupPath = p.Backup.Path
			}
		} else if f.Suspended != "" {
			t.State = telemetry.FlowSuspended
		}
		flows[i] = t
	}
	return flows
}

// Nodes returns the declared nodes, the gateway first, and then any strangers.
func (m *Manager) Nodes() (nodes []telemetry.Node) {
	planned, neighbours := map[string]synth.PlannedNode{}, map[frame.Addr]int{}
	for _, p := range m.roller.Active.Plan.Nodes {
		planned[p.Name] = p
	}
	for _, e := range m.links.Edges {
		if e.Sound() && m.roster.At(e.Low).Joined() && m.roster.At(e.High).Joined() {
			neighbours[e.Low]++
			neighbours[e.High]++
		}
	}
	for _, n := range m.roster.Nodes {
		if !n.Declared {
			continue
		}
		t := m.nodeStatus(n)
		if t.Neighbours = neighbours[n.Addr]; n.Joined() {
			t.DutyCycle, t.AlarmBoundMS = planned[n.Name].DutyCycle, m.clock.Milliseconds(int(planned[n.Name].Alarm))
			cost := m.roller.Active.Costs[n.Name]
			t.MemoryUsed, t.MeanCurrentUA, t.LifeYears = cost.Memory, telemetry.Rounded(cost.MeanUA), telemetry.Rounded(cost.LifeYears)
		}
		nodes = append(nodes, t)
	}
	for _, s := range m.roster.Strangers {
		eui := membership.FormatEUI(s.EUI)
		nodes = append(nodes, telemetry.Node{
			Name: eui, EUI64: eui, State: telemetry.NodeStranger, SilentS: m.clock.Elapsed(s.Heard).Seconds(), Detail: "heard by " + s.Near,
		})
	}
	return nodes
}

func (m *Manager) nodeStatus(n *membership.Node) telemetry.Node {
	active := m.roller.Active
	t := telemetry.Node{
		Name: n.Name, EUI64: membership.FormatEUI(n.EUI), State: n.State, PolicyVersion: uint32(n.Status.Active), Rejected: n.Status.Rejected, Detail: n.Trouble,
		Protocol: int(n.Protocol), Memory: n.Planned().Memory,
	}
	if n.Holds(active.Wire.Version) {
		t.PolicyVersion = uint32(active.Wire.Version)
	}
	member, placed := active.Wire.Node(n.Addr)
	switch {
	case n.Addr == frame.Gateway:
		return t
	case n.Joined() && !n.Present():
		t.Detail = "it has not been heard since its way to the gateway failed"
	case n.Joined() && placed && (active.Forming || !active.Awaited[n.Addr]):
		t.Parent, t.Depth = m.site.Dir.Name(member.Parent), active.Wire.Depth(n.Addr)
	case n.Joined():
		t.Detail = "it waits for a policy with a route to it"
	case !n.MayJoin() && t.Detail == "":
		t.Detail = "it has been issued no join key"
	}
	if t.Detail == "" && n.LateAt != 0 && m.clock.Since(n.LateAt) < time.Minute {
		t.Detail = "its host was late for some exchanges in the last minute, which are not held against its links"
	}
	if n.Admitted {
		t.SilentS = m.clock.Elapsed(n.Heard).Seconds()
	}
	return t
}
