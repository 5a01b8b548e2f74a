package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

// leaveWait is how long a node tries to say that it is leaving.
const leaveWait = 10 * time.Second

// Board is a field node as it was installed. Its program has the radio to itself until it is stopped.
type Board struct {
	mesh.FieldConfig
	Name    string
	Network synth.Network
	Queue   *vtime.Queue
	Radio   *air.Radio
}

// Program runs on a Board while that has power.
type Program interface {
	// Alarm and Send are the application's. One that the node refuses is lost, as it would be in a plant.
	Alarm(data []byte)
	Send(data []byte)
	// Leave reports whether the node has yet to tell the gateway that it is about to stop.
	Leave() bool
	Stop()
}

// fieldNode is a microcontroller node and its power switch.
type fieldNode struct {
	plant    *Plant
	declared synth.Node
	radio    *air.Radio
	rand     *rand.Rand
	// program is nil while the power is off. It is the reference unless the plant has other firmware.
	program Program
	*reference
}

func newFieldNode(p *Plant, declared synth.Node, r *air.Radio) *fieldNode {
	return &fieldNode{plant: p, declared: declared, radio: r, rand: vtime.Stream(p.cfg.Seed, "node "+declared.Name)}
}

// powerOn starts the node with nothing but what it was given when it was installed.
func (f *fieldNode) powerOn() {
	if f.program != nil {
		return
	}
	if f.plant.cfg.Firmware != nil {
		f.program = f.plant.cfg.Firmware(f.board())
	}
	if f.program == nil {
		f.reference = startReference(f.board())
		f.program = f.reference
	}
}

func (f *fieldNode) board() Board {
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
	return Board{FieldConfig: cfg, Name: f.declared.Name, Network: n, Queue: f.plant.Queue, Radio: f.radio}
}

func (f *fieldNode) powerOff() {
	if f.program != nil {
		f.program.Stop()
	}
	f.program, f.reference, f.radio.OnReceive, f.radio.OnSent = nil, nil, nil, nil
	f.radio.Cancel()
	f.radio.Off()
}

// leave stops the node once it has said so, or has tried for leaveWait.
func (f *fieldNode) leave(until time.Duration) {
	q := f.plant.Queue
	if f.program == nil || !f.program.Leave() || q.Now() >= until {
		f.powerOff()
		return
	}
	q.At(q.Now()+leaveWait/100, func() { f.leave(until) })
}

// raise does nothing at a node that is off.
func (f *fieldNode) raise(how func(Program, []byte), data []byte) {
	if f.program != nil {
		how(f.program, data)
	}
}
