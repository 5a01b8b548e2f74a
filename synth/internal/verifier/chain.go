package verifier

import (
	"math/bits"
	"slices"
)

// negligible is a chance too small to be worth a state of its own.
const negligible = 1e-19

// outcome is one set of done hops, and its chance.
type outcome struct {
	done   uint64
	chance float64
}

// chain follows one group of lists from entry to entry.
type chain struct {
	maxStates int
	floors    []float64
	hops      []Hop
	// flags gives each open hop its bit, and inUse has all those bits.
	flags []uint64
	inUse uint64

	now, next []outcome
	// index is a hash table of places in next, counted from 1. A map would take
	// several times as long.
	index  []int32
	coarse bool
	work   int
}

func (c *chain) reset() {
	c.now, c.inUse, c.coarse = append(c.now[:0], outcome{chance: 1}), 0, false
}

// serve accounts for one entry. It reports false if too many hops are open.
func (c *chain) serve(list []Item) bool {
	var closing uint64
	for _, item := range list {
		if c.flags[item.Hop] == 0 {
			free := ^c.inUse & (c.inUse + 1)
			if free == 0 {
				return false
			}
			c.flags[item.Hop], c.inUse = free, c.inUse|free
		}
		if item.Last {
			closing |= c.flags[item.Hop]
		}
	}
	// missed has an item for each bit of closing.
	var missed [MaxOpen]float64
	c.begin()
	reach := func(done uint64, chance float64) {
		for rest := closing &^ done; rest != 0; rest &= rest - 1 {
			missed[bits.TrailingZeros64(rest)] += chance
		}
		c.add(done&^closing, chance)
	}
	for _, o := range c.now {
		for _, item := range list {
			if flag := c.flags[item.Hop]; o.done&flag == 0 {
				reach(o.done|flag, o.chance*c.floors[item.Hop])
				o.chance *= 1 - c.floors[item.Hop]
				break
			}
		}
		reach(o.done, o.chance)
	}
	for _, item := range list {
		if item.Last {
			h := &c.hops[item.Hop]
			h.Done, h.Coarse = max(h.Done, 1-missed[bits.TrailingZeros64(c.flags[item.Hop])]), c.coarse
			c.flags[item.Hop] = 0
		}
	}
	c.inUse &^= closing
	c.work += len(c.now)
	c.thin()
	c.now, c.next = c.next, c.now
	return true
}

// begin empties next but for its first item, which is that nothing is done.
func (c *chain) begin() {
	size := 4 << bits.Len(uint(len(c.now)))
	c.index = slices.Grow(c.index[:0], size)[:size]
	clear(c.index)
	c.next = append(c.next[:0], outcome{})
}

func (c *chain) add(done uint64, chance float64) {
	if done == 0 || chance < negligible {
		c.next[0].chance += chance
		return
	}
	const golden = 0x9e3779b97f4a7c15
	mask := uint64(len(c.index) - 1)
	for i := done * golden >> bits.LeadingZeros64(mask); ; i = (i + 1) & mask {
		at := c.index[i]
		if at == 0 {
			c.next = append(c.next, outcome{done, chance})
			c.index[i] = int32(len(c.next))
			return
		}
		if o := &c.next[at-1]; o.done == done {
			o.chance += chance
			return
		}
	}
}

// thin keeps next within maxStates by counting the least likely as nothing done.
func (c *chain) thin() {
	for least := negligible; len(c.next) > c.maxStates; least *= 4 {
		c.coarse = true
		c.work += len(c.next) / 8
		kept := c.next[:1]
		for _, o := range c.next[1:] {
			if o.chance < least {
				kept[0].chance += o.chance
			} else {
				kept = append(kept, o)
			}
		}
		c.next = kept
	}
}
