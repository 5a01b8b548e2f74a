package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// leaveWait is how long a node tries to say that it is leaving.
const leaveWait = 10 * time.Second

// fieldNode is a microcontroller node: the mesh's code directly on a radio.
type fieldNode struct {
	plant    *Plant
	declared synth.Node
	radio    *air.Radio
	rand     *rand.Rand
	timer    *vtime.Timer
	// node and station are nil while the power is off.
	node    *mesh.FieldNode
	station *station.Station
}

func newFieldNode(p *Plant, declared synth.Node, r *air.Radio) *fieldNode {
	f := &fieldNode{plant: p, declared: declared, radio: r, rand: vtime.Stream(p.cfg.Seed, "node "+declared.Name)}
	f.timer = p.Queue.NewTimer(f.wake)
	r.OnReceive = f.hear
	return f
}

// powerOn starts the node with nothing but what it was given when it was installed.
func (f *fieldNode) powerOn() {
	if f.node != nil {
		return
	}
	n := f.plant.cfg.Network
	cfg := mesh.FieldConfig{
		PAN: mesh.PANOf(n.Name), EUI: mesh.Identity(f.declared.Name, f.declared.EUI64), App: f.plant.traffic, Rand: f.rand,
		Band: 2<<n.PHY.LastChannel - 1<<n.PHY.FirstChannel, Battery: f.declared.Battery, Memory: cmp.Or(f.plant.cfg.Memory, f.declared.Memory),
		Protocol1: slices.Contains(f.plant.cfg.Protocol1, f.declared.Name),
	}
	if !f.plant.declared.Unsecured {
		cfg.JoinKey = f.plant.joinKeys[f.declared.Name]
	}
	for _, c := range n.Channels {
		cfg.Scan = append(cfg.Scan, radio.Channel(c))
	}
	f.node = mesh.NewFieldNode(cfg)
	f.station = station.New(f.node, transceiver{f.radio}, timing.Line{ByteTime: n.PHY.ByteTime()}, n.Slot, 0, f.radio.Now())
	f.arm()
}

func (f *fieldNode) powerOff() {
	f.node, f.station = nil, nil
	f.timer.Stop()
	f.radio.Cancel()
	f.radio.Off()
}

// leave stops the node once it has said so, or has tried for leaveWait.
func (f *fieldNode) leave(until time.Duration) {
	q := f.plant.Queue
	if f.node == nil || !f.node.Leave(f.station.ASN()) || q.Now() >= until {
		f.powerOff()
		return
	}
	q.At(q.Now()+leaveWait/100, func() { f.leave(until) })
}

// raise has the node's application call FieldNode.Alarm or FieldNode.Send. One that
// the node refuses, or that finds it off, is lost as it would be in a plant.
func (f *fieldNode) raise(how func(*mesh.FieldNode, []byte, slotclock.ASN) error, data []byte) {
	if f.node != nil && how(f.node, data, f.station.ASN()) == nil {
		f.arm()
	}
}

func (f *fieldNode) arm() { f.timer.Set(f.radio.When(f.station.Due())) }

func (f *fieldNode) wake() {
	_ = f.station.Wake() // a transceiver never fails
	f.arm()
}

func (f *fieldNode) hear(rx air.Frame) {
	if f.node == nil {
		return
	}
	_ = f.station.Hear(rx.PSDU, rx.Channel, rx.RSSI, rx.At) // a transceiver never fails
	f.radio.SetAddress(uint16(f.node.Addr()))
	f.arm()
}

// transceiver is a radio of the virtual air as a station drives it.
type transceiver struct{ *air.Radio }

func (t transceiver) Listen(ch radio.Channel) error {
	t.Radio.Listen(ch)
	return nil
}

func (t transceiver) Send(psdu []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) error {
	t.Radio.Send(psdu, ch, at, cca)
	return nil
}

func (t transceiver) Sleep() { t.Off() }
