package radio

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/slotclock"
)

// interpret returns the event that a frame stands for, or the zero Event.
func (r *RCP) interpret(f spinel.Frame) Event {
	if cause, ok := resetCause(f); ok {
		r.failed, r.tuned, r.held = resetError(cause), unknownChannel, false
		return Event{}
	}
	switch {
	case f.Command != spinel.CmdValueIs:
		r.line.garbage++
	case f.Property == spinel.PropStreamRaw:
		return r.received(f)
	case f.TID != 0:
		return r.answered(f)
	}
	return Event{}
}

func resetCause(f spinel.Frame) (spinel.Status, bool) {
	status, ok := f.Status()
	return status, ok && status.IsReset()
}

func resetError(cause spinel.Status) error {
	return fmt.Errorf("%w (%v); if it keeps doing so, check its power supply and firmware", ErrReset, cause)
}

func (r *RCP) received(f spinel.Frame) Event {
	v, err := spinel.ParseReceived(f.Value)
	if err != nil || len(v.PSDU) < spinel.FCSLen {
		r.line.garbage++
		return Event{}
	}
	if r.failed = r.stamps.frame(v.Timestamp, len(v.PSDU), r.line.arrived); r.failed != nil {
		return Event{}
	}
	return Event{
		Kind: Received, Frame: v.PSDU[:len(v.PSDU)-spinel.FCSLen],
		Channel: Channel(v.Channel), RSSI: v.RSSI, At: slotclock.Stamp(v.Timestamp) + r.skew.stamp,
	}
}

// answered matches an answer with its request.
func (r *RCP) answered(f spinel.Frame) Event {
	req := r.transactions.requests[f.TID]
	status, isStatus := f.Status()
	value := spinel.NewReader(f.Value)
	var e Event
	switch {
	case req.kind == noRequest:
		return e
	case req.kind == noopRequest && isStatus:
	case req.kind == transmitRequest && isStatus && status == spinel.StatusOK:
		e = Event{Kind: Sent, At: req.at}
		r.confirmChannel(req)
	case req.kind == transmitRequest && isStatus:
		e = Event{Kind: NotSent, At: req.at}
	case isStatus:
		r.refused++
	case req.kind == tuneRequest && f.Property == spinel.PropPHYChannel && Channel(value.Uint8()) == req.channel:
		r.confirmChannel(req)
	case req.kind == clockRequest && f.Property == spinel.PropTimestamp && value.Len() >= 8:
		e = Event{Kind: ClockRead, At: slotclock.Stamp(value.Uint64()), Asked: req.since, Answered: r.line.arrived}
		r.failed = r.stamps.reading(e.At, e.Asked)
	default:
		r.line.garbage++
		return e
	}
	if req.kind == transmitRequest && req.at == r.heldFor {
		r.held = false
	}
	r.transactions.settle(f.TID)
	return e
}

// confirmChannel notes where a request left the receiver, unless a later one
// is about to move it.
func (r *RCP) confirmChannel(req request) {
	if req.seq == r.transactions.tuning {
		r.tuned = req.channel
	}
}
