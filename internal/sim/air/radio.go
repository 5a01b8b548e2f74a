package air

import (
	"time"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// mode is the channel that a radio listens on, or one of these.
type mode int

const (
	off mode = -1 - iota
	sending
)

// Frame is a received frame.
type Frame struct {
	// PSDU has no FCS. It is valid only during the call that delivers it.
	PSDU    []byte
	Channel radio.Channel
	RSSI    int8
	// At is the end of the start-of-frame delimiter, on the receiver's clock.
	At slotclock.RadioTime
}

// Radio is one node's half-duplex transceiver, with one transmit buffer. Its
// callbacks run from the queue, never from its methods, and may call those.
type Radio struct {
	// OnReceive is called as a frame ends.
	OnReceive func(Frame)
	// OnSent is called with true as the radio's own frame ends, or with false
	// if CCA found the channel busy.
	OnSent func(sent bool)

	air     *Air
	node    int
	clock   Clock
	address uint16

	mode mode
	// afterSend is the mode to take when the frame on the air ends.
	afterSend mode
	// signals are the audible frames on the channel being listened to.
	signals []signal

	onSince, onBefore time.Duration

	next             buffer
	tx               transmission
	start, end, doze *vtime.Timer
}

// buffer holds a frame until its time comes.
type buffer struct {
	full    bool
	psdu    []byte
	channel radio.Channel
	cca     bool
}

// NewRadio gives a node a radio, which starts off and without an address. Any
// radio that the node had is switched off and must not be used again.
func (a *Air) NewRadio(node int, c Clock) *Radio {
	if old := a.radios[node]; old != nil {
		old.OnSent = nil
		old.Cancel()
		old.Off()
	}
	r := &Radio{air: a, node: node, clock: c, address: broadcast, mode: off, tx: transmission{from: node}}
	r.start = a.queue.NewTimer(r.startSending)
	r.end = a.queue.NewTimer(r.finishSending)
	r.doze = a.queue.NewTimer(r.dozeOff)
	a.radios[node] = r
	return r
}

// Now reads the radio's clock.
func (r *Radio) Now() slotclock.RadioTime { return r.clock.read(r.air.queue.Now()) }

// When returns the first nanosecond of true time at which the radio's clock
// reads t or more.
func (r *Radio) When(t slotclock.RadioTime) time.Duration { return r.clock.when(t) }

// SetAddress tells the air the node's short address, by which it recognises
// exchanges on bursty links. The radio filters nothing by it.
func (r *Radio) SetAddress(short uint16) { r.address = short }

// Listen tunes the receiver. A change of channel loses a frame being received.
// While the radio's own frame is on the air, it takes effect when that ends.
func (r *Radio) Listen(ch radio.Channel) { r.request(mode(ch)) }

// Off stops the receiver, or does so when the radio's own frame ends. A frame
// that is waiting will still be sent.
func (r *Radio) Off() { r.request(off) }

// OffAt is Off at a later time or, if a frame is then coming in, when that ends. Any other command cancels it.
func (r *Radio) OffAt(t slotclock.RadioTime) { r.doze.Set(max(r.When(t), r.air.queue.Now())) }

// dozeOff waits also for a frame that will be lost, as a receiver cannot tell.
func (r *Radio) dozeOff() {
	for i := range r.signals {
		if end := r.signals[i].tx.end; end > r.air.queue.Now() {
			r.doze.Set(end + 1)
			return
		}
	}
	r.Off()
}

// OnTime returns the total time that the radio has spent listening or sending.
func (r *Radio) OnTime() time.Duration {
	if r.mode == off {
		return r.onBefore
	}
	return r.onBefore + r.air.queue.Now() - r.onSince
}

// Send copies a frame, given without its FCS, in place of any that is waiting.
// Its start-of-frame delimiter will end at the given time; if it is too late
// for that, the frame goes as soon as it can. The radio stays as it is until
// the preamble starts, is deaf until the frame ends, and then listens on ch.
func (r *Radio) Send(frame []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) {
	r.doze.Stop()
	r.next = buffer{full: true, psdu: append(r.next.psdu[:0], frame...), channel: ch, cca: cca}
	r.start.Set(max(r.When(at)-syncTime, r.tx.end))
}

// Cancel drops the waiting frame, if any, without a call of OnSent. A frame
// that is already on the air runs to its end.
func (r *Radio) Cancel() {
	r.next.full = false
	r.start.Stop()
}

// Waiting reports whether a frame has been handed over and has yet to start.
func (r *Radio) Waiting() bool { return r.next.full }

func (r *Radio) request(m mode) {
	r.doze.Stop()
	if r.mode == sending {
		r.afterSend = m
	} else if r.mode != m {
		r.enter(m)
	}
}

func (r *Radio) enter(m mode) {
	r.onBefore, r.onSince = r.OnTime(), r.air.queue.Now()
	r.mode = m
	r.signals = r.signals[:0]
	if m >= 0 {
		r.air.tuneIn(r, radio.Channel(m))
	}
}

func (r *Radio) startSending() {
	r.next.full = false
	if r.next.cca && r.air.busy(r.node, r.next.channel) {
		r.report(false)
		return
	}
	tx := &r.tx
	tx.psdu, r.next.psdu = r.next.psdu, tx.psdu
	tx.channel, tx.cca = r.next.channel, r.next.cca
	tx.start = r.air.queue.Now()
	tx.end = tx.start + syncTime + r.air.airtime(overheadBytes+len(tx.psdu))
	r.enter(sending)
	r.afterSend = mode(tx.channel)
	r.end.Set(tx.end)
	r.air.begin(tx)
}

func (r *Radio) finishSending() {
	r.air.withdraw(&r.tx)
	r.enter(r.afterSend)
	for _, hearer := range r.tx.hearers {
		hearer.finishHearing(&r.tx)
	}
	r.report(true)
}

func (r *Radio) report(sent bool) {
	if r.OnSent != nil {
		r.OnSent(sent)
	}
}
