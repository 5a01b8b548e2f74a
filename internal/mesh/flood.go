package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/radio"
)

const (
	// trustSteps is how many steps in a row a node listens to its parent in
	// vain before it prefers others.
	trustSteps = 8
	// huntAfter is how many rounds without a beacon make a node try lanes at random.
	huntAfter = 3
)

// floodState is a field node's part in the flood.
type floodState struct {
	self, parent, backup policy.Node
	// last is whom the last beacon came from. Only its lane is known if the
	// node has no policy.
	last policy.Node
	// unheard counts the steps spent listening to the parent since it was heard.
	unheard int
	// The node relays the last beacon in the steps from from up to until.
	from, until Step
	cargo       [frame.MaxCargo]byte
}

func (s *floodState) follow(p *policy.Policy, self frame.Addr) {
	s.self, _ = p.Node(self)
	s.parent, _ = p.Node(s.self.Parent)
	s.backup, _ = p.Node(s.self.Backup)
	s.last, s.unheard = s.parent, 0
}

// inFlood reports whether a step is one of a flood's, by the node's table.
func (f *FieldNode) inFlood(s Step) bool {
	step := f.table.floodStep(s)
	return step >= 0 && step < f.table.floodSteps()
}

// hasFlood reports whether the node has heard the flood of the step's round.
func (f *FieldNode) hasFlood(s Step) bool {
	return f.beacon.ASN == f.table.policy.Layout.Window(s.ASN())
}

// planRelay notes where a beacon came from and decides when to pass it on. In
// a concurrent flood that is at once. In a staggered one it is in the node's
// own steps or, if the beacon came too late for them, as soon as it can.
func (f *FieldNode) planRelay(src frame.Addr, heard Step, ch radio.Channel) {
	s := &f.flood
	s.last = policy.Node{}
	s.from, s.until = heard+1, heard+1
	if f.running(heard.ASN()) {
		s.last, _ = f.table.policy.Node(src)
		if !f.beacon.Concurrent {
			s.from = max(s.from, FirstStep(f.beacon.ASN)+Step(s.self.First))
		}
		s.until = min(s.from+Step(s.self.Steps), FirstStep(f.joinSlots()))
	}
	s.last.Lane = channelSet(f.beacon.Channels).lane(heard, ch)
	if src == s.parent.Addr {
		s.unheard = 0
	}
}

func (f *FieldNode) floodAction(s Step) Action {
	if !f.hasFlood(s) {
		return f.listen(s, f.table.channels, f.source(f.table.floodStep(s)).Lane)
	}
	if s < f.flood.from || s >= f.flood.until {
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
		Channel: f.table.channels.channel(s, f.flood.self.Lane),
		Frame:   f.beacon.Append(h.Append(f.out[:0])),
	})
}

// source picks whom to listen to in a step of a staggered flood.
func (f *FieldNode) source(step int) policy.Node {
	s := &f.flood
	order := [...]policy.Node{s.parent, s.backup, s.last}
	if s.unheard >= trustSteps && f.cfg.Rand.IntN(4) > 0 {
		if order = [...]policy.Node{s.last, s.backup, s.parent}; s.last.Addr == s.parent.Addr {
			order[0] = s.backup
		}
	}
	for _, n := range order {
		if n.Relays(step) && (n.Addr != frame.Gateway || step%2 == 0) {
			if n.Addr == s.parent.Addr {
				s.unheard++
			}
			return n
		}
	}
	return order[0]
}

// seek is the action of a node that has the time but no policy to run. It does
// not know where the next flood is, so it listens in every step outside the
// control slots that it has already heard.
func (f *FieldNode) seek(s Step) Action {
	if s.ASN() < f.roundEnd() {
		return Action{}
	}
	return f.listen(s, channelSet(f.beacon.Channels), f.flood.last.Lane)
}

func (f *FieldNode) listen(s Step, channels channelSet, lane uint8) Action {
	switch {
	case f.beacon.Concurrent:
		lane = 0
	case s.ASN() >= f.beacon.ASN+huntAfter*f.round() && f.cfg.Rand.IntN(2) == 0:
		lane = uint8(f.cfg.Rand.IntN(channels.len()))
	}
	return Action{Op: HearFlood, Channel: channels.channel(s, lane), Expect: frame.MaxPSDU}
}
