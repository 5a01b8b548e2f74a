package air

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/radio"
)

// MaxChannel is the highest channel. Nothing is audible above it.
const MaxChannel = 26

// Links says how well each node hears each other node. Its size grows with the
// number of pairs that have been set. Chances are clamped to the range 0 to 1.
type Links struct {
	// from holds each sender's paths, sorted by receiver.
	from [][]path
	// jammed has the share of each channel's time that an interferer takes.
	jammed [math.MaxUint8 + 1]float64
}

// path is one direction of a link.
type path struct {
	to    int
	fixed bool
	// all holds for every channel while each is nil.
	all   level
	each  *[MaxChannel + 1]level
	chain *chain
}

// level is a frame's chance of arriving and its mean strength. A chance of 0
// is inaudible.
type level struct{ pdr, dBm float32 }

// NewLinks returns the links of n nodes that cannot hear each other.
func NewLinks(n int) *Links { return &Links{from: make([][]path, n)} }

// Set gives a whole exchange between a and b the chance quality: each direction
// delivers with its square root on every channel. At 0 the pair is inaudible.
// It replaces all that was set for the pair, and makes the pair Fixed.
func (l *Links) Set(a, b int, quality float64) { l.fix(a, b, quality, nil) }

// SetBursty is Set with exchanges lost in runs of the given mean length, which
// is raised if the quality is too low for runs so short.
//
// A unicast frame to a listening receiver's address opens an exchange and takes
// its verdict, unless it answers one that arrived from there in the last 60 ms,
// when the link always delivers it. Broadcasts are lost for as long as a run lasts.
func (l *Links) SetBursty(a, b int, quality, meanBurst float64) {
	var c *chain
	if quality > 0 {
		c = newChain(clamp(quality), meanBurst)
	}
	l.fix(a, b, quality, c)
}

// Fixed reports whether the pair was last set as a whole, by Set or SetBursty.
// A running replay leaves such a pair alone.
func (l *Links) Fixed(a, b int) bool {
	p := l.find(a, b)
	return p != nil && p.fixed
}

// Clear returns a pair to its first state: inaudible and not Fixed.
func (l *Links) Clear(a, b int) {
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		if i, ok := l.search(ends[0], ends[1]); ok {
			l.from[ends[0]] = slices.Delete(l.from[ends[0]], i, i+1)
		}
	}
}

// SetOneWay sets one direction on one channel, with rssi 0 if the strength is
// unknown. The rest of the pair keeps its chances, but it is no longer Fixed
// or bursty.
func (l *Links) SetOneWay(from, to int, ch radio.Channel, pdr float64, rssi int8) {
	if from == to || ch > MaxChannel || pdr <= 0 && l.find(from, to) == nil {
		return
	}
	p := l.ensure(from, to)
	if p.fixed {
		back := l.find(to, from)
		p.fixed, p.chain, back.fixed, back.chain = false, nil, false, nil
	}
	if p.each == nil {
		p.each = new([MaxChannel + 1]level)
		for i := range p.each {
			p.each[i] = p.all
		}
	}
	p.each[ch] = newLevel(pdr, rssi)
}

// PDR returns the chance that a lone frame arrives, jamming, bursts and length aside.
func (l *Links) PDR(from, to int, ch radio.Channel) float64 {
	if p := l.find(from, to); p != nil {
		return float64(p.on(ch).pdr)
	}
	return 0
}

func (l *Links) fix(a, b int, quality float64, c *chain) {
	if a == b {
		return
	}
	all := newLevel(math.Sqrt(clamp(quality)), 0)
	*l.ensure(a, b) = path{to: b, fixed: true, all: all, chain: c}
	*l.ensure(b, a) = path{to: a, fixed: true, all: all, chain: c}
}

func (l *Links) search(from, to int) (int, bool) {
	return slices.BinarySearchFunc(l.from[from], to, func(p path, to int) int { return p.to - to })
}

// find returns a path, valid until the sender gains or loses one, or nil.
func (l *Links) find(from, to int) *path {
	if i, ok := l.search(from, to); ok {
		return &l.from[from][i]
	}
	return nil
}

func (l *Links) ensure(from, to int) *path {
	i, ok := l.search(from, to)
	if !ok {
		l.from[from] = slices.Insert(l.from[from], i, path{to: to})
	}
	return &l.from[from][i]
}

func (p *path) on(ch radio.Channel) level {
	switch {
	case ch > MaxChannel:
		return level{}
	case p.each != nil:
		return p.each[ch]
	default:
		return p.all
	}
}

// newLevel estimates an unknown strength from the chance of delivery: -93 dBm
// at the edge of hearing, -87 dBm at one half, then steeply up to -67 dBm.
func newLevel(pdr float64, rssi int8) level {
	pdr = clamp(pdr)
	dBm := float64(rssi)
	if rssi == 0 {
		dBm = -93 + 12*pdr + 14*math.Pow(pdr, 8)
	}
	return level{pdr: float32(pdr), dBm: float32(dBm)}
}

// clamp limits a chance to the range 0 to 1, and takes NaN as 0.
func clamp(chance float64) float64 {
	if chance > 0 {
		return min(chance, 1)
	}
	return 0
}
