// Package station runs a mesh node on a radio: it turns the node's steps into
// times on the radio's clock, and drops what would be late. Every node has one,
// real or simulated. It knows nothing of what frames say, and reads no clock
// but the radio's.
package station

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// replySlack is added to the earliest time at which a host could reply.
const replySlack = 300 * time.Microsecond

// Transceiver is a radio as a station drives it.
type Transceiver interface {
	Now() slotclock.RadioTime
	Listen(radio.Channel) error
	// Send transmits at the given time, and then listens on the same channel.
	Send(psdu []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) error
	Sleep()
}

// Dozer is a Transceiver that can turn itself off.
type Dozer interface {
	// OffAt turns the radio off at a time or, if it is then sending or receiving, when
	// that frame ends. Any other call cancels it.
	OffAt(slotclock.RadioTime)
}

// Counters are the steps in which the node had work: done on time, or dropped.
// A reply that is dropped counts as missed too.
type Counters struct{ Served, Missed uint64 }

// Station holds a node's place in time. Its driver calls Wake at Due, and Hear
// for each frame.
type Station struct {
	Counters
	// OnWake, if set, is told at each Wake of a host how long after its due time it ran.
	OnWake func(late time.Duration)

	node  mesh.Machine
	radio Transceiver
	line  timing.Line
	slot  time.Duration
	grid  slotclock.Grid
	// last is the step that was last acted on.
	last mesh.Step
	// busyUntil is when the radio is done with that step's action.
	busyUntil slotclock.RadioTime
	// awaitsBeacon says that the action is to listen for a flood.
	awaitsBeacon bool
	// dozer is the radio, if that can turn itself off.
	dozer Dozer
	// brief is the action's.
	brief   bool
	beacons beaconPace
	tuning  tuning
}

// New returns a station on whose radio the slot asn begins at the given time.
// A field node takes the gateway's slots instead once it hears them.
func New(node mesh.Machine, r Transceiver, line timing.Line, slot time.Duration, asn slotclock.ASN, start slotclock.RadioTime) *Station {
	// A type assertion may allocate, so none is left for the slots.
	dozer, _ := r.(Dozer)
	return &Station{
		node: node, radio: r, dozer: dozer, line: line, slot: slot,
		grid: slotclock.NewGrid(slot, asn, start), last: mesh.FirstStep(asn), busyUntil: start,
	}
}

// Grid returns the slots on the radio's clock.
func (s *Station) Grid() slotclock.Grid { return s.grid }

// ASN returns the slot that the radio's clock is in.
func (s *Station) ASN() slotclock.ASN {
	asn, _ := s.grid.Locate(s.radio.Now())
	return asn
}

// Due returns when to call Wake. Any other call may change it. A host works up
// to most of a slot ahead, as soon as the radio is free, so that waking late
// seldom costs the slot.
func (s *Station) Due() slotclock.RadioTime {
	next := s.node.Next(s.last)
	switch start := s.time(next, 0); {
	case s.line.Serial():
		return max(start.Add(-s.slot*9/10), s.busyUntil)
	case !s.beacons.listensEarly(next.ASN()):
		return start
	case s.awaitsBeacon:
		return start.Add(-s.earlyBy())
	default:
		return min(max(start.Add(-s.earlyBy()), s.busyUntil), start)
	}
}

func (s *Station) time(step mesh.Step, offset time.Duration) slotclock.RadioTime {
	return s.grid.Time(step.ASN(), s.offset(step)+offset)
}

func (s *Station) offset(step mesh.Step) time.Duration {
	if step.Second() {
		return s.slot / 2
	}
	return 0
}

// Wake does the node's next step.
func (s *Station) Wake() error {
	s.last = s.node.Next(s.last)
	action := s.node.Act(s.last)
	s.awaitsBeacon, s.brief = action.Op == mesh.HearFlood, action.Brief
	if action.Op == mesh.Sleep {
		s.radio.Sleep()
		return nil
	}
	at := s.time(s.last, timing.TxOffset+time.Duration(action.Backoff)*s.line.Backoff(s.slot))
	deadline := at.Add(-s.line.Tune())
	if action.Frame != nil {
		deadline = at.Add(-s.line.Handover(len(action.Frame) + frame.FCS))
	}
	if s.radio.Now() <= deadline {
		if err := s.perform(action, at); err != nil {
			s.node.Unsent(s.last.ASN())
			return err
		}
		s.doze(at.Add(s.patience(action)))
	}
	// The host may also have been held up between the check and the write.
	if s.radio.Now() > deadline {
		s.Missed++
		s.node.Unsent(s.last.ASN())
	} else {
		s.Served++
	}
	return nil
}

func (s *Station) perform(a mesh.Action, at slotclock.RadioTime) error {
	s.busyUntil = at.Add(s.length(a))
	s.tuning = tuning{from: s.tuning.to, to: a.Channel}
	if a.Frame != nil {
		return s.radio.Send(a.Frame, a.Channel, at, a.Op == mesh.Call)
	}
	if s.line.Serial() {
		s.tuning.asked = s.radio.Now()
		s.tuning.done = s.tuning.asked.Add(s.line.Tune() - timing.Preamble)
	}
	return s.radio.Listen(a.Channel)
}

// length is how long after its frame's time an action may still need the radio.
func (s *Station) length(a mesh.Action) time.Duration {
	sending := s.line.Tail(len(a.Frame) + frame.FCS)
	expect := max(a.Expect, frame.MinPSDU)
	hearing := s.line.Tail(expect) + s.line.Up(expect)
	switch a.Op {
	case mesh.Ask:
		// A longer slot is there for a slower responder, but waiting for one
		// must not cost the next slot.
		return max(sending+timing.Turnaround+hearing, min(s.slot*55/100, s.slot-s.line.Prepare()))
	case mesh.HearCalls, mesh.Greet:
		return (mesh.Backoffs-1)*s.line.Backoff(s.slot) + hearing
	case mesh.SendFlood, mesh.Call:
		return sending
	default:
		return hearing
	}
}

// Hear takes a frame whose start-of-frame delimiter ended at the given time.
func (s *Station) Hear(psdu []byte, ch radio.Channel, rssi int8, at slotclock.RadioTime) error {
	ch = s.tuning.channelOf(ch, at, at.Add(s.line.Tail(len(psdu)+frame.FCS)))
	asn, into := s.grid.Locate(at)
	if s.beacons.overdue(asn) {
		asn, into = s.grid.Locate(at.Add(s.earlyBy()))
	}
	step := mesh.FirstStep(asn)
	if into >= s.slot/2 {
		step++
	}
	response := s.node.Receive(mesh.Reception{Frame: psdu, Channel: ch, RSSI: rssi, Step: step})
	if sync := response.Sync; sync.Slot != 0 {
		s.align(sync, at)
		asn = sync.Step.ASN()
	}
	// A host that has gone on to a later slot leaves that slot's frame alone.
	if !response.Done || asn != s.last.ASN() {
		if response.Reply != nil {
			s.Missed++
		}
		return nil
	}
	s.busyUntil = max(at, s.radio.Now())
	if response.Reply == nil {
		s.doze(s.busyUntil)
		return nil
	}
	size := len(response.Reply) + frame.FCS
	replyAt := at.Add(s.line.Tail(len(psdu)+frame.FCS) + timing.Turnaround)
	if s.line.Serial() {
		replyAt = max(replyAt, s.radio.Now().Add(s.line.Handover(size)+replySlack))
	}
	end := replyAt.Add(s.line.Tail(size))
	if end > s.grid.Time(asn, s.slot-timing.Guard) {
		s.Missed++
		return nil
	}
	s.busyUntil = end
	err := s.radio.Send(response.Reply, ch, replyAt, false)
	s.doze(end)
	return err
}

// align sets the clock by a beacon. A MIC proves the beacon's step but not its
// time within it, so unless the node starts afresh the move is bounded.
func (s *Station) align(sync mesh.Sync, at slotclock.RadioTime) {
	if sync.Fresh {
		s.slot, s.last = sync.Slot, sync.Step
		s.grid = slotclock.NewGrid(s.slot, sync.Step.ASN(), at.Add(-s.offset(sync.Step)-timing.TxOffset))
	}
	s.grid.Follow(sync.Step.ASN(), s.offset(sync.Step)+timing.TxOffset, at)
	s.beacons.hear(sync)
	s.last = max(s.last, sync.Step)
}

// Unsent says that the radio gave up the frame that was due at the given time.
func (s *Station) Unsent(at slotclock.RadioTime) {
	asn, _ := s.grid.Locate(at)
	s.node.Unsent(asn)
}
