package sim

import (
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// reference is the Program that runs the mesh's own code directly on a radio.
type reference struct {
	radio   *air.Radio
	timer   *vtime.Timer
	node    *mesh.FieldNode
	station *station.Station
}

func startReference(b Board) *reference {
	r := &reference{radio: b.Radio, node: mesh.NewFieldNode(b.FieldConfig)}
	r.station = station.New(r.node, transceiver{b.Radio}, timing.Line{ByteTime: b.Network.PHY.ByteTime()}, b.Network.Slot, 0, b.Radio.Now())
	r.timer, b.Radio.OnReceive = b.Queue.NewTimer(r.wake), r.hear
	r.arm()
	return r
}

func (r *reference) Alarm(data []byte) {
	if r.node.Alarm(data, r.station.ASN()) == nil {
		r.arm()
	}
}

func (r *reference) Send(data []byte) {
	if r.node.Send(data, r.station.ASN()) == nil {
		r.arm()
	}
}

func (r *reference) Leave() bool { return r.node.Leave(r.station.ASN()) }

func (r *reference) Stop() { r.timer.Stop() }

func (r *reference) arm() { r.timer.Set(r.radio.When(r.station.Due())) }

func (r *reference) wake() {
	_ = r.station.Wake() // a transceiver never fails
	r.arm()
}

func (r *reference) hear(rx air.Frame) {
	_ = r.station.Hear(rx.PSDU, rx.Channel, rx.RSSI, rx.At) // a transceiver never fails
	r.radio.SetAddress(uint16(r.node.Addr()))
	r.arm()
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
