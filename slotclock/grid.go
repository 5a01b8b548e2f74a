package slotclock

import "time"

const (
	// minBaseline is the shortest span over which microsecond stamps give a
	// useful rate.
	minBaseline = 400 * time.Millisecond
	// baseline is half the longest span that the rate is measured over: long
	// enough to average out jitter, short enough to follow temperature.
	baseline = 30 * time.Second
	// maxJitter is the largest error, beyond drift, that is not taken for a
	// step of one of the clocks.
	maxJitter = time.Millisecond
)

// Grid places slots on a radio's clock. Make one with NewGrid. A copy is
// independent of the original.
type Grid struct {
	slot   time.Duration
	anchor mark
	rate   drift
	// The rate is measured from older, which newer replaces once a baseline.
	older, newer mark
	aligned      bool
	// late and early are how much of maxJitter Follow has used up in each direction.
	late, early time.Duration
}

// mark is a point of the grid and the local time at which it fell.
type mark struct {
	asn    ASN
	offset time.Duration
	at     RadioTime
}

// NewGrid returns the grid on which slot asn begins at start. The slot length
// must be positive.
func NewGrid(slot time.Duration, asn ASN, start RadioTime) Grid {
	return Grid{slot: slot, anchor: mark{asn: asn, at: start}}
}

// Time returns when the given offset into slot asn falls.
func (g Grid) Time(asn ASN, offset time.Duration) RadioTime {
	return g.anchor.at.Add(g.rate.apply(g.span(g.anchor, mark{asn: asn, offset: offset})))
}

// Locate returns the slot that holds t, and how far into it t is. For a time
// before slot 0 it returns slot 0 and a negative offset.
func (g Grid) Locate(t RadioTime) (ASN, time.Duration) {
	d := g.rate.undo(t.Sub(g.anchor.at)) + g.anchor.offset
	slots := floorDiv(d, g.slot)
	if slots < 0 && ASN(-slots) > g.anchor.asn {
		slots = -int64(g.anchor.asn)
	}
	return g.anchor.asn + ASN(slots), d - time.Duration(slots)*g.slot
}

// Align records that the given point of the gateway's grid was seen at local
// time t. The grid then passes exactly through that point, at the rate measured
// over the last 30 to 60 seconds. A step of either clock starts the measurement
// afresh.
func (g *Grid) Align(asn ASN, offset time.Duration, t RadioTime) {
	seen := mark{asn, offset, t}
	if !g.aligned || g.stepped(seen) {
		g.older, g.newer, g.aligned = seen, seen, true
	}
	if g.span(g.newer, seen) >= baseline {
		g.older, g.newer = g.newer, seen
	}
	if span := g.span(g.older, seen); span >= minBaseline {
		g.rate = (drift(t.Sub(g.older.at)-span) / drift(span)).clamped()
	}
	g.anchor = seen
}

// Follow is Align for a time that someone may have delayed on purpose. It moves
// the grid toward t only as far as drift and jitter can explain. All calls share
// one allowance for jitter, so over any span the grid gains or loses at most
// 1 ms and 250 ppm of that span against the local clock.
func (g *Grid) Follow(asn ASN, offset time.Duration, t RadioTime) {
	span := g.span(g.anchor, mark{asn: asn, offset: offset})
	expected, drifted := g.anchor.at.Add(span), maxDrift.gain(span.Abs())
	move := min(max(t.Sub(expected), g.early-maxJitter-drifted), maxJitter-g.late+drifted)
	g.late, g.early = max(g.late+move-drifted, 0), max(g.early-move-drifted, 0)
	g.Align(asn, offset, expected.Add(move))
}

// stepped reports whether drift and jitter cannot explain the mark.
func (g *Grid) stepped(seen mark) bool {
	span := g.span(g.anchor, seen)
	return (seen.at.Sub(g.anchor.at) - span).Abs() > maxJitter+maxDrift.gain(span.Abs())
}

// span returns the time between two marks on the gateway's clock.
func (g Grid) span(from, to mark) time.Duration {
	return time.Duration(to.asn-from.asn)*g.slot + to.offset - from.offset
}
