package node

import (
	"context"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// batch is the longest that an alarm, or a stop, waits to be noticed.
	batch = 20 * time.Millisecond
	// leaveWait is how long a node tries to say that it is leaving.
	leaveWait = 30 * time.Second
)

// slotLoop belongs to the slot goroutine.
type slotLoop struct {
	field follower
	line  timing.Line
	host  *station.Host
	// origin keeps the slots in step from one radio to the next.
	origin station.Origin
}

// keep serves slots until ctx ends, and opens the radio again whenever it fails.
func (n *node) keep(ctx context.Context, open func() (radio.Port, error)) {
	service.RadioLoop{
		Open: open, Use: n.use, Lost: n.noteLostRadio, TxPower: n.cfg.TxPower, Log: n.log, Notifier: n.notifier, Realtime: n.realtime,
	}.Run(ctx)
}

func (n *node) noteLostRadio(err error) {
	c := n.condition.Load()
	c.State, c.Detail, c.Firmware = stateNoRadio, err.Error(), ""
	n.condition.Store(c)
}

// use serves slots on a radio until it fails, or ctx has ended and the node has left.
func (n *node) use(ctx context.Context, rcp *radio.RCP, port radio.Port) (err error) {
	l := &n.loop
	if l.host, err = station.NewHost(&l.field, rcp, port, l.line, l.field.slot, l.origin); err != nil {
		return err
	}
	earlier := n.condition.Load()
	l.host.Counters = station.Counters{Served: earlier.Served, Missed: earlier.Missed}
	for err == nil && ctx.Err() == nil {
		err = n.serve()
		n.condition.Offer(l.describe(rcp.Info().Firmware))
	}
	if err == nil {
		err = n.serve() // takes the last alarms
	}
	for until := n.now().Add(leaveWait); err == nil && n.now() < until && l.field.Leave(l.host.ASN()); {
		err = n.serve()
	}
	return err
}

// serve runs a batch of slots.
func (n *node) serve() (err error) {
	l := &n.loop
	n.alarms.drain(l.field.Alarm, l.host.ASN())
	n.messages.drain(l.field.Send, l.host.ASN())
	for until := n.now().Add(batch); err == nil && n.now() < until; {
		err = l.host.Serve(until)
	}
	if err == nil {
		l.origin = l.host.Origin()
	}
	n.realtime.Keep()
	n.notifier.Progress()
	return err
}

// noticeBacklog is how many alarms, and how many messages, may wait for the mesh to take them.
const noticeBacklog = 16

// noticeQueue holds alarms or messages, none of them too long.
type noticeQueue struct {
	waiting chan []byte
	// head is the one that the mesh was too busy for. It is the slot goroutine's.
	head    []byte
	hasHead bool
}

func newNoticeQueue() noticeQueue { return noticeQueue{waiting: make(chan []byte, noticeBacklog)} }

func (q *noticeQueue) offer(data []byte) bool {
	select {
	case q.waiting <- data:
		return true
	default:
		return false
	}
}

func (q *noticeQueue) drain(raise func([]byte, slotclock.ASN) error, now slotclock.ASN) {
	for q.hasHead || len(q.waiting) > 0 {
		if !q.hasHead {
			q.head = <-q.waiting
		}
		if q.hasHead = raise(q.head, now) != nil; q.hasHead {
			return
		}
	}
}
