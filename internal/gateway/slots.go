package gateway

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// batch is how long Serve works before it returns.
const batch = 50 * time.Millisecond

// slotLoop is the slot goroutine's half.
type slotLoop struct {
	node *mesh.GatewayNode
	// origin keeps the slots in step from one radio to the next. It is on clock,
	// which is nil before the first radio.
	origin station.Origin
	clock  station.Clock
	radio  radio.Radio
	// lost is set from a radio's failure until the next is attached.
	lost bool
	host *station.Host
	// packets is a ring that holds the data of the queued results, of one being
	// handled and of one being offered. Each takes payload bytes, the next at head.
	packets       []byte
	payload, head int
	// counted is how much of the present radio's counters has been shared.
	counted struct {
		station.Counters
		garbage uint64
	}
	// switched, if its ASN is not zero, is word of a switch that found the
	// queue full. The manager cannot go on without it.
	switched mesh.Result
}

// Attach starts on a radio, in place of any other. Every radio must come with
// the same clock. It is for the slot goroutine.
func (g *Gateway) Attach(r radio.Radio, clock station.Clock) error {
	l := &g.loop
	if l.clock == nil {
		l.clock, l.origin.At = clock, g.firstOrigin(clock)
	}
	host, err := station.NewHost(l.node, tappedRadio{r, g}, clock, g.line, g.slot, l.origin)
	if err != nil {
		return err
	}
	if l.lost {
		g.shared.outage.Store(uint64(host.Origin().ASN))
	}
	l.radio, l.host, l.lost, host.OnWake = r, host, false, g.shared.recent.woke
	l.counted.Counters, l.counted.garbage = station.Counters{}, 0
	return nil
}

// Serve runs slots for a twentieth of a second. After an error the radio must
// be attached again. It is for the slot goroutine.
func (g *Gateway) Serve() (err error) {
	l := &g.loop
	// Whatever the radio had to say of earlier slots is read within this batch.
	began := l.host.Origin().ASN
	for until := l.clock.Now().Add(batch); err == nil && l.clock.Now() < until; {
		g.obey()
		err = l.host.Serve(until)
	}
	if l.lost = err != nil; !l.lost {
		l.origin = l.host.Origin()
		g.place()
	}
	g.count()
	g.progress(began)
	return err
}

// Idle lets time pass while there is no radio. It is for the slot goroutine.
func (g *Gateway) Idle() {
	l := &g.loop
	if l.clock == nil {
		g.mark(l.origin.ASN, 0)
		return
	}
	g.progress(g.ASN())
}

func (g *Gateway) progress(settled slotclock.ASN) {
	l := &g.loop
	if r := l.switched; r.ASN != 0 {
		l.switched.ASN = 0
		g.emit(r)
	}
	elapsed := l.clock.Now().Sub(l.origin.At)
	g.mark(l.origin.ASN+slotclock.ASN(max(elapsed, 0)/g.slot), elapsed%g.slot)
	g.shared.recent.advance(time.Duration(g.ASN()) * g.slot)
	if l.lost {
		g.shared.outage.Store(uint64(g.ASN()))
	}
	g.shared.settled.Store(uint64(settled))
	g.signal()
}

// mark says that the present is the given time into a slot.
func (g *Gateway) mark(asn slotclock.ASN, into time.Duration) {
	g.shared.asn.Store(uint64(asn))
	g.shared.wallZero.Store(time.Now().Add(-into - time.Duration(asn)*g.slot).UnixNano())
}

func (g *Gateway) obey() {
	for len(g.orders) > 0 {
		g.loop.node.Obey(<-g.orders)
	}
}

func (g *Gateway) count() {
	l, s := &g.loop, &g.shared
	garbage := l.radio.Counters().Garbage
	s.served.Add(l.host.Served - l.counted.Served)
	s.missed.Add(l.host.Missed - l.counted.Missed)
	s.recent.current().served.Add(l.host.Served - l.counted.Served)
	s.recent.current().missed.Add(l.host.Missed - l.counted.Missed)
	s.serialGarbage.Add(garbage - l.counted.garbage)
	s.air.store(l.node.Counters())
	l.counted.Counters, l.counted.garbage = l.host.Counters, garbage
}

func (g *Gateway) emit(r mesh.Result) {
	l := &g.loop
	if r.Kind == mesh.Delivered {
		r.Data = append(l.packets[l.head:l.head:l.head+l.payload], r.Data...)
	}
	select {
	case g.results <- r:
		if r.Kind == mesh.Delivered {
			l.head = (l.head + l.payload) % len(l.packets)
			g.signal()
		}
	default:
		if r.Kind == mesh.Switched {
			l.switched = r
		} else {
			g.shared.overflows.Add(1)
		}
	}
}

func (g *Gateway) signal() {
	select {
	case g.ready <- struct{}{}:
	default:
	}
}
