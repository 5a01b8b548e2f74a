package gateway

import (
	"math"
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
)

const (
	// Window is how far back Timing looks, less up to one of its parts.
	Window = time.Minute
	parts  = 12
	// Lateness is counted in microseconds, in 8 buckets to an octave, up to 67 s.
	octave  = 8
	buckets = 24 * octave
)

// recent is the slot loop's record over the window. Only the slot goroutine writes it.
type recent struct {
	parts [parts]part
	// turn numbers the part that is being filled.
	turn int64
}

type part struct {
	served, missed atomic.Uint64
	late           [buckets]atomic.Uint32
}

func (r *recent) current() *part { return &r.parts[r.turn%parts] }

// advance forgets what has left the window by the given time since slot 0.
func (r *recent) advance(now time.Duration) {
	turn := int64(now / (Window / parts))
	for r.turn = max(r.turn, turn-parts); r.turn < turn; {
		r.turn++
		r.current().clear()
	}
}

func (p *part) clear() {
	p.served.Store(0)
	p.missed.Store(0)
	for i := range p.late {
		p.late[i].Store(0)
	}
}

func (r *recent) woke(late time.Duration) {
	us := uint64(max(late.Microseconds(), 0))
	shift := bits.Len64(us / (2 * octave))
	r.current().late[min(shift*octave+int(us>>shift), buckets-1)].Add(1)
}

// top returns the most microseconds that fall in a bucket.
func top(bucket int) int64 {
	shift := max(bucket/octave-1, 0)
	return int64(bucket-shift*octave+1)<<shift - 1
}

func (r *recent) timing() telemetry.Timing {
	t := telemetry.Timing{WindowS: Window.Seconds()}
	var late [buckets]float64
	var wakes float64
	for i := range r.parts {
		p := &r.parts[i]
		t.Served += p.served.Load()
		t.Missed += p.missed.Load()
		for b := range late {
			n := float64(p.late[b].Load())
			late[b] += n
			wakes += n
		}
	}
	percentile := func(share float64) int64 {
		b := 0
		for left := math.Ceil(share*wakes) - late[0]; left > 0; left -= late[b] {
			b++
		}
		return top(b)
	}
	t.LateP50, t.LateP99, t.LateP999, t.LateMax = percentile(0.5), percentile(0.99), percentile(0.999), percentile(1)
	return t
}

// Timing returns the slot loop's recent record. Any goroutine may call it.
func (g *Gateway) Timing() telemetry.Timing { return g.shared.recent.timing() }

// ForgetTiming empties the window. It is for the slot goroutine.
func (g *Gateway) ForgetTiming() {
	for i := range g.shared.recent.parts {
		g.shared.recent.parts[i].clear()
	}
}
