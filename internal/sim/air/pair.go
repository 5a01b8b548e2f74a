package air

import "slices"

// Pair is all that is set between two nodes at one moment.
type Pair struct {
	a, b int
	// there and back are nil for a direction that has never been set.
	there, back *path
}

// Save returns a copy of what is set between a and b.
func (l *Links) Save(a, b int) Pair {
	return Pair{a: a, b: b, there: l.find(a, b).clone(), back: l.find(b, a).clone()}
}

// Restore puts a saved pair back, and so returns it to a replay that it had left.
func (l *Links) Restore(p Pair) {
	l.Clear(p.a, p.b)
	if p.there != nil {
		*l.ensure(p.a, p.b) = *p.there.clone()
	}
	if p.back != nil {
		*l.ensure(p.b, p.a) = *p.back.clone()
	}
}

// Audible reports whether either node can hear the other on some channel.
func (l *Links) Audible(a, b int) bool { return l.find(a, b).audible() || l.find(b, a).audible() }

func (p *path) audible() bool {
	if p == nil || p.each == nil {
		return p != nil && p.all.pdr > 0
	}
	return slices.ContainsFunc(p.each[:], func(v level) bool { return v.pdr > 0 })
}

func (p *path) clone() *path {
	if p == nil {
		return nil
	}
	c := *p
	if p.each != nil {
		c.each = new(*p.each)
	}
	return &c
}
