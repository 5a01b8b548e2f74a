package air

import (
	"bytes"
	"math"
	"time"
)

const (
	// alignment is how far apart identical frames may start and still combine.
	alignment = 500 * time.Nanosecond
	// captureRatio is 3 dB.
	captureRatio = 1.9952623149688795
	// fadingDB is the most that a frame's strength strays from its link's mean.
	fadingDB = 4
	// usualLength is the mean of a request and a full reply, in bytes.
	usualLength = 64
)

// signal is a frame as one listening radio hears it.
type signal struct {
	tx *transmission
	// first is the start of the earliest copy that this frame combines with.
	first time.Duration
	dBm   float64
	// interference sums the other frames that have overlapped this one, in mW.
	interference float64
	// viable is false once the frame is lost whatever the interference.
	viable bool
	// opens is the bursty link on which this frame opens an exchange, if any.
	opens *chain
}

// hear starts to track a frame on the radio's channel, if it is audible.
func (r *Radio) hear(tx *transmission, p *path) {
	a := r.air
	mean := p.on(tx.channel)
	if mean.pdr == 0 {
		return
	}
	s := signal{tx: tx, first: tx.start, dBm: float64(mean.dBm) + a.fade()}
	switch {
	case tx.start != a.queue.Now() || a.disturbed(tx.channel, tx.start, tx.end):
	case isBroadcast(tx.psdu) && p.chain != nil:
		s.viable = p.chain.lets(tx, a.bursts)
	case isBroadcast(tx.psdu):
		s.viable = a.loss.Float64() < atLength(float64(mean.pdr), len(tx.psdu))
	case p.chain != nil && addressedTo(tx.psdu, r.address):
		s.viable, s.opens = p.chain.carry(tx, a.bursts)
	default:
		s.viable = a.loss.Float64() < float64(mean.pdr)
	}
	if len(r.signals) > 0 {
		r.overlap(&s)
	}
	r.signals = append(r.signals, s)
	tx.hearers = append(tx.hearers, r)
}

// atLength is the chance that a broadcast arrives over a path with the given
// chance for a frame of usualLength. Half of the risk is the same for any frame,
// and half grows with its length. Requests and replies do not pass through here,
// since a link's quality is already that of the longest exchange.
func atLength(pdr float64, bytes int) float64 {
	if pdr == 1 {
		return 1
	}
	return math.Pow(pdr, 0.5+float64(bytes)/(2*usualLength))
}

// fade draws from a triangular distribution within ±fadingDB.
func (a *Air) fade() float64 {
	u := a.fading.Uint64()
	return float64(int64(u>>32)-int64(uint32(u))) * fadingDB / (1 << 32)
}

// overlap settles a new signal against the earlier ones that are still heard.
func (r *Radio) overlap(s *signal) {
	a := r.air
	for i := range r.signals {
		if old := &r.signals[i]; s.tx.start-old.first <= alignment && bytes.Equal(s.tx.psdu, old.tx.psdu) {
			s.first = old.first
			break
		}
	}
	for i := range r.signals {
		old := &r.signals[i]
		if old.tx.end <= a.queue.Now() || old.copies(s) {
			continue
		}
		old.interference += milliwatts(s.dBm)
		s.interference += milliwatts(old.dBm)
		if s.tx.start-old.tx.start > preambleTime {
			s.viable = false
		}
		if a.OnCollision != nil {
			a.OnCollision(r.node, Sent{old.tx.psdu, old.tx.cca}, Sent{s.tx.psdu, s.tx.cca})
		}
	}
}

// copies reports whether two signals are aligned copies of one frame.
func (s *signal) copies(t *signal) bool {
	return s.first == t.first && bytes.Equal(s.tx.psdu, t.tx.psdu)
}

func milliwatts(dBm float64) float64 { return math.Exp(dBm * (math.Ln10 / 10)) }

// finishHearing forgets a frame that has ended, and delivers it if it survived.
func (r *Radio) finishHearing(tx *transmission) {
	for i := range r.signals {
		if r.signals[i].tx != tx {
			continue
		}
		s := r.signals[i]
		r.signals = append(r.signals[:i], r.signals[i+1:]...)
		stands := s.interference == 0 || milliwatts(s.dBm) >= captureRatio*s.interference
		if s.viable && stands && !r.air.disturbed(tx.channel, tx.end, tx.end) {
			r.deliver(&s)
		}
		return
	}
}

func (r *Radio) deliver(s *signal) {
	for i := range r.signals {
		if other := &r.signals[i]; other.copies(s) {
			other.viable = false
		}
	}
	if s.opens != nil {
		s.opens.opened(s.tx)
	}
	if r.OnReceive == nil {
		return
	}
	a := r.air
	a.delivered = append(a.delivered[:0], s.tx.psdu...)
	r.OnReceive(Frame{
		PSDU:    a.delivered,
		Channel: s.tx.channel,
		RSSI:    int8(min(max(math.Round(s.dBm), math.MinInt8), math.MaxInt8)),
		At:      r.clock.read(s.first + syncTime + time.Duration(a.stamps.Int64N(2*int64(a.jitter)+1)) - a.jitter),
	})
}
