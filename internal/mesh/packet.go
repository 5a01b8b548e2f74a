package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
)

// holding is the packet at a node's place on a flow's path.
type holding struct {
	instance policy.Instance
	// data has the capacity of the flow's payload.
	data []byte
}

// end is a flow's source or destination. A flow and its backup have one holding
// there, so both copies are of one sample, and only the first to arrive is delivered.
type end struct {
	flow          frame.FlowID
	period, phase int32
	payload       uint16
	arrives       bool
}

// endOf reports false for a relay's visit.
func endOf(v *share.Visit) (end, bool) {
	return end{v.ID, v.Period, v.Phase, v.Payload, v.Arrives()}, len(v.Path) == 2
}

// arrived reports whether all that a leg would bring is for this node, and has come by the other route.
func (l *leg) arrived(asn slotclock.ASN) bool {
	has := func(l *leg) bool {
		k, taken := l.flow.Serves(asn)
		return !taken || l.flow.Arrives() && l.held.instance == k
	}
	return has(l) && !slices.ContainsFunc(l.bundle, func(member *leg) bool { return !has(member) })
}

// load returns what this end of a leg has to send in a slot. The data of a bundle is its members' packets.
func (c *core) load(l *leg, asn slotclock.ASN) frame.Packet {
	if l.bundle == nil || !l.sends {
		return c.packet(l, asn)
	}
	data := c.bundle[:0]
	for _, member := range l.bundle {
		data = c.packet(member, asn).Append(data)
	}
	return frame.Packet{Present: true, Data: data}
}

func (c *core) packet(l *leg, asn slotclock.ASN) frame.Packet {
	k, taken := l.flow.Serves(asn)
	if !taken || !l.sends || l.flow.Tag == policy.Report {
		return frame.Packet{}
	}
	if l.flow.Place == 0 && l.held.instance != k {
		l.held.instance, l.held.data = k, l.held.data[:c.role.Sample(&l.flow.Flow, k, l.held.data[:l.flow.Payload])]
	}
	if l.held.instance != k {
		return frame.Packet{}
	}
	return frame.Packet{Present: true, Data: l.held.data}
}

// takeLoad undoes load, at the other end.
func (c *core) takeLoad(l *leg, asn slotclock.ASN, p frame.Packet) {
	if l.bundle == nil || !p.Present {
		c.keep(l, asn, p)
		return
	}
	for _, member := range l.bundle {
		own, rest, err := frame.ParsePacket(p.Data)
		if p.Data = rest; err != nil {
			c.counters.Garbage++
			return
		}
		c.keep(member, asn, own)
	}
}

// keep stores a packet that came over a leg, and delivers it at the path's end, unless it or a later one has come.
func (c *core) keep(l *leg, asn slotclock.ASN, p frame.Packet) {
	k, taken := l.flow.Serves(asn)
	if !taken || l.sends || !p.Present || l.held.instance >= k || len(p.Data) > int(l.flow.Payload) {
		return
	}
	l.held.instance, l.held.data = k, append(l.held.data[:0], p.Data...)
	if l.flow.Arrives() {
		c.role.Deliver(&l.flow.Flow, k, asn, p.Data)
	}
}
