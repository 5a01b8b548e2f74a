package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/radio"
)

const (
	// trustSteps is how many steps in a row a node listens to its parent in
	// vain before it prefers others.
	trustSteps = 4
	// huntAfter is how many rounds without a beacon make a node try lanes at random.
	huntAfter = 3
)

// floodState is a field node's part in the flood.
type floodState struct {
	// last is whom the last beacon came from. Of a node that is neither parent nor
	// backup, it knows only that lane and step.
	last policy.Node
	// unheard counts the steps spent listening to the parent since it was heard.
	unheard int
	// The node relays the last beacon in the flood's steps from from up to until.
	from, until int
	cargo       [frame.MaxCargo]byte
}

// inFlood reports whether a step is one of a flood's, by the node's table.
func (f *FieldNode) inFlood(s Step) bool {
	step := f.table.floodStep(s)
	return step >= 0 && step < f.table.floodSteps()
}

// hasFlood reports whether the node has heard the flood of the step's round.
func (f *FieldNode) hasFlood(s Step) bool {
	return f.beacon.ASN == f.table.Layout.Window(s.ASN())
}

// hasFloodWork reports whether the node has yet to hear or relay a flood, from one of its steps on.
func (f *FieldNode) hasFloodWork(s Step) bool {
	if f.hasFlood(s) {
		return f.table.floodStep(s) < f.flood.until
	}
	return f.nextAttentive(s.ASN()) == s.ASN()
}

// planRelay notes where a beacon came from and decides when to pass it on. In
// a concurrent flood that is at once. In a staggered one it is in the node's
// own steps or, if the beacon came too late for them, as soon as it can.
func (f *FieldNode) planRelay(src frame.Addr, heard Step, ch radio.Channel) {
	s, t := &f.flood, f.table
	s.last, s.from, s.until = policy.Node{Addr: src}, 0, 0
	if f.running(heard.ASN()) {
		step := t.floodStep(heard)
		switch src {
		case t.Parent.Addr:
			s.last, s.unheard = t.Parent, 0
		case t.Backup.Addr:
			s.last = t.Backup
		default:
			s.last.First, s.last.Steps = uint8(max(step-1, 0)), 3
		}
		if s.from = step + 1; !f.beacon.Concurrent {
			s.from = max(s.from, int(t.Self.First))
		}
		if f.serves(heard.ASN()) {
			s.until = min(s.from+int(t.Self.Steps), t.floodSteps())
		}
	}
	s.last.Lane = channelSet(f.beacon.Channels).lane(heard, ch)
}

func (f *FieldNode) floodAction(s Step) Action {
	t, step := f.table, f.table.floodStep(s)
	switch {
	case !f.hasFloodWork(s), t.Self.Sleeps && step < int(min(t.Parent.First, t.Backup.First)):
		return Action{}
	case !f.hasFlood(s):
		return f.listen(s, t.channels, f.source(step).Lane)
	case step < f.flood.from:
		return Action{}
	}
	// Concurrent relays must send the same bytes, so they all sign as the gateway.
	h := f.header(frame.KindBeacon, s, frame.Broadcast)
	if f.beacon.Concurrent {
		h.Src = frame.Gateway
	}
	f.beacon.Relay = uint8(s - FirstStep(f.beacon.ASN))
	return f.send(s, Action{
		Op:      SendFlood,
		Channel: f.table.channels.channel(s, t.Self.Lane),
		Frame:   f.beacon.Append(h.Append(f.out[:0])),
	})
}

// source picks whom to listen to in a step of a staggered flood.
func (f *FieldNode) source(step int) policy.Node {
	s, parent, backup := &f.flood, f.table.Parent, f.table.Backup
	// A coming policy that gives the node another parent has likely been made for want of this one.
	if next := f.store.staged; next != nil && next.share != nil && next.share.Parent.Addr != parent.Addr {
		backup = next.share.Parent
	}
	order := [...]policy.Node{parent, backup, s.last}
	if s.unheard >= trustSteps && f.cfg.Rand.IntN(4) > 0 {
		if order = [...]policy.Node{s.last, backup, parent}; s.last.Addr == parent.Addr {
			order[0] = backup
		}
	}
	for _, n := range order {
		if n.Relays(step) && (n.Addr != frame.Gateway || step%2 == 0) {
			if n.Addr == parent.Addr {
				s.unheard++
			}
			return n
		}
	}
	return order[0]
}

func (f *FieldNode) listen(s Step, channels channelSet, lane uint8) Action {
	switch {
	case f.beacon.Concurrent:
		lane = 0
	case s.ASN() >= f.beacon.ASN+huntAfter*f.round() && f.cfg.Rand.IntN(2) == 0:
		// Lanes are given out from the lowest, so a small mesh leaves the high ones empty.
		lanes := channels.len()
		if f.table != nil && f.table.version == f.versionAt(s.ASN()) {
			lanes = min(lanes, f.table.Addresses)
		}
		lane = uint8(f.cfg.Rand.IntN(lanes))
	}
	return Action{Op: HearFlood, Channel: channels.channel(s, lane), Expect: frame.MaxPSDU}
}
