package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// offCheck is how often a run looks whether the gateway is on again.
const offCheck = 10 * time.Millisecond

// Report is the outcome of a run so far.
type Report struct {
	// Seconds is how long the run has lasted.
	Seconds float64          `json:"seconds"`
	Flows   []FlowResult     `json:"flows"`
	Links   []telemetry.Link `json:"links"`
	Nodes   []NodeResult     `json:"nodes"`
	// Guarantees is the gateway's view of each flow at the end.
	Guarantees []telemetry.Flow `json:"flow_status"`
	Events     []TimedEvent     `json:"events"`
	// Collisions counts overlaps, at any listener, with a frame of a scheduled entry.
	Collisions uint64 `json:"collisions"`
	// Status is the gateway's own view, since it was last switched on.
	Status Status `json:"status"`
	// GatewayOff says that the gateway has no power, so that its view is an old one.
	GatewayOff bool `json:"gateway_off,omitempty"`
}

// NodeResult is the gateway's view of a node, and the share of the run for
// which its radio was on. The gateway's own is not measured.
type NodeResult struct {
	telemetry.Node
	RadioOn float64 `json:"radio_on,omitempty"`
}

// Status is the gateway's summary.
type Status struct {
	telemetry.Mesh
	telemetry.Slots
}

// TimedEvent is an event of the gateway's, and when it was published in seconds.
type TimedEvent struct {
	At  float64       `json:"at"`
	ASN slotclock.ASN `json:"asn"`
	telemetry.Event
}

// Run is a plant with its gateway, in virtual time.
type Run struct {
	*Plant
	// OnSample, if set, sees what the gateway would publish.
	OnSample func(telemetry.Sample)

	port    *rcp.Port
	gateway *gateway.Gateway
	// booted is the boot that gateway belongs to, and attached says that it has its radio.
	booted int
	// loaded counts the reloads that it has been given.
	loaded   int
	attached bool
	events   []TimedEvent
	// restarted counts the restarts that it has been through, and kept is what it leaves for the next.
	restarted int
	kept      *gateway.Checkpoint
}

// NewRun returns a run at time zero. It refuses what the agent would refuse.
func NewRun(cfg Config) (*Run, error) {
	p, err := NewPlant(cfg)
	if err != nil {
		return nil, err
	}
	r := &Run{Plant: p, events: []TimedEvent{}}
	if p.RCP != nil {
		r.port = rcp.NewPort(p.Queue, p.RCP)
	}
	return r, r.boot()
}

func (r *Run) boot() (err error) {
	cfg := gateway.Config{Source: r.traffic.Sample, Config: manager.Config{
		Declared: manager.Declared{Network: r.declared, JoinKeys: r.joinKeys}, Options: r.cfg.Options, NoRepair: r.cfg.NoRepair,
		Seed: [32]byte(secret(r.cfg.Seed, fmt.Sprint("boot ", r.boots+r.Restarts()))), Start: slotclock.ASN(r.Queue.Now() / r.cfg.Network.Slot),
	}}
	if r.booted != r.boots {
		r.kept = nil
	}
	cfg.Resume = r.kept
	// Checkpoints are taken only in a run that can use them.
	if slices.ContainsFunc(r.cfg.Events, func(e Event) bool { return e.Kind == Restart }) {
		cfg.Uptime, cfg.Save = r.Queue.Now, func(c *gateway.Checkpoint, _ error) { r.kept = c }
	}
	if r.gateway != nil {
		cfg.Learned = r.gateway.Learned()
	}
	if r.RCP != nil {
		cfg.Baud, cfg.Bus = r.cfg.Radio.Baud, r.cfg.Radio.Bus
	}
	r.gateway, err = gateway.New(cfg)
	r.booted, r.restarted, r.loaded, r.attached = r.boots, r.Restarts(), r.reloads, false
	return err
}

func (r *Run) attach() error {
	if r.onChip != nil {
		return r.gateway.Attach(r.onChip, r.onChip)
	}
	driver, err := radio.Open(r.port)
	if err != nil {
		return err
	}
	return r.gateway.Attach(driver, r.port)
}

// Until runs to the given time, or a twentieth of a second past it.
func (r *Run) Until(end time.Duration) error {
	for r.Queue.Now() < end {
		var err error
		switch {
		case !r.gatewayOn || r.Queue.Now() < r.AgentAwayUntil():
			r.withdrawAll()
			r.Queue.RunUntil(min(end, r.Queue.Now()+offCheck))
		case r.booted != r.boots || r.restarted != r.Restarts():
			r.withdrawAll()
			if err := r.boot(); err != nil {
				return err
			}
		case r.loaded != r.reloads:
			r.loaded = r.reloads
			if err := r.gateway.Reload(manager.Declared{Network: r.declared, JoinKeys: r.joinKeys}); err != nil {
				return fmt.Errorf("the reload at %v: %w", r.Queue.Now().Round(time.Second), err)
			}
		case !r.attached:
			err = r.attach()
			r.attached = err == nil
		default:
			err = r.gateway.Serve()
			r.take(r.gateway.Manage())
		}
		// The radio fails only with its power, unless the stack is at fault.
		if err != nil && r.gatewayOn && r.booted == r.boots {
			return fmt.Errorf("after %v the gateway lost its radio: %w", r.Queue.Now(), err)
		}
	}
	return nil
}

func (r *Run) take(out gateway.Output) {
	for _, e := range out.Events {
		r.events = append(r.events, TimedEvent{At: float64(r.Queue.Now().Milliseconds()) / 1000, ASN: e.ASN, Event: e})
		if e.Type == telemetry.PolicyActive {
			r.traffic.follow(r.gateway.Policy(), r.gateway.Network(), e.ASN)
		}
	}
	for _, s := range out.Samples {
		if !s.Lost {
			r.traffic.Deliver(&policy.Flow{Tag: policy.TagOf(s.Flow)}, policy.Instance(s.Instance), s.ASN, s.Payload)
		}
		if r.OnSample != nil {
			r.OnSample(s)
		}
	}
	for flow, holds := range r.gateway.Guaranteed {
		r.traffic.promise(flow, holds, r.gateway.ASN()+1)
	}
	r.traffic.settle(r.gateway.ASN() - min(r.gateway.ASN(), mesh.Settle))
}

// withdrawAll ends the promises of a gateway that has lost its power.
func (r *Run) withdrawAll() {
	for flow := range r.gateway.Guaranteed {
		r.traffic.promise(flow, false, r.gateway.ASN()+1)
	}
}

// Report sums up the run so far.
func (r *Run) Report() Report {
	report := Report{
		Seconds: float64(r.Queue.Now().Milliseconds()) / 1000, Flows: r.Traffic(),
		Links: r.gateway.Links(), Nodes: r.nodes(), Guarantees: r.gateway.Flows(), Events: r.events, Collisions: r.collisions,
		Status: Status{r.gateway.Mesh(), r.gateway.Slots()},
	}
	if r.off() {
		report.GatewayOff, report.Status.FlowsGuaranteed = true, 0
		for i := range report.Guarantees {
			report.Guarantees[i].Guaranteed, report.Guarantees[i].Reason = false, "the gateway is off"
		}
	}
	return report
}

func (r *Run) off() bool { return !r.gatewayOn || r.booted != r.boots || r.restarted != r.Restarts() }

// Traffic is the part of a report that is counted at the destinations.
func (r *Run) Traffic() []FlowResult {
	end := r.gateway.ASN()
	if r.off() {
		end = slotclock.ASN(r.Queue.Now() / r.cfg.Network.Slot)
	}
	return r.traffic.results(end, r.cfg.Network.Slot)
}

func (r *Run) nodes() (nodes []NodeResult) {
	for _, n := range r.gateway.Nodes() {
		result := NodeResult{Node: n}
		if f := r.fields[r.index[n.Name]]; f != nil && n.State != telemetry.NodeStranger {
			result.RadioOn = f.radio.OnTime().Seconds() / max(r.Queue.Now(), 1).Seconds()
		}
		nodes = append(nodes, result)
	}
	return nodes
}
