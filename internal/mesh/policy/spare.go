package policy

import (
	"math/bits"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// SpareEvery is the distance between the slots of a cycle that alarms may use.
const SpareEvery = 4

// Occupancy says what a whole policy leaves spare. An alarm goes between two
// nodes that have no entry in a slot, on an offset that no entry has, so it
// takes nothing from any flow.
type Occupancy struct {
	// unused has a bit for each free offset, in every SpareEvery-th slot.
	unused []uint32
	busy   map[engagement]bool
}

type engagement struct {
	node frame.Addr
	slot int32
}

// Occupancy reads the policy's entries, for the nodes that are of interest.
func (p *Policy) Occupancy(interest func(frame.Addr) bool) (*Occupancy, error) {
	cycle := int(p.Layout.Cycle)
	o := &Occupancy{unused: make([]uint32, (cycle+SpareEvery-1)/SpareEvery), busy: map[engagement]bool{}}
	for i := range o.unused {
		if slot := slotclock.ASN(i * SpareEvery); p.Layout.Place(slot) < 0 {
			o.unused[i] = 1<<len(p.Channels) - 1
		}
	}
	for i := range p.Flows {
		f := &p.Flows[i]
		runs, err := f.DecodeRuns(p.Layout.Cycle)
		if err != nil {
			return nil, err
		}
		for _, r := range runs {
			for slot := range r.Slots() {
				if slot %= cycle; slot%SpareEvery == 0 {
					o.engage(slot, r.Offset, f.Path[r.Hop:r.Hop+2], interest)
				}
			}
		}
	}
	return o, nil
}

func (o *Occupancy) engage(slot int, offset uint8, nodes []frame.Addr, interest func(frame.Addr) bool) {
	o.unused[slot/SpareEvery] &^= 1 << offset
	for _, node := range nodes {
		if interest(node) {
			o.busy[engagement{node, int32(slot)}] = true
		}
	}
}

// Spare returns the channel offset for alarms in a slot of the cycle, if it has
// one and both nodes are free.
func (o *Occupancy) Spare(slot int, a, b frame.Addr) (offset uint8, ok bool) {
	unused := o.unused[slot/SpareEvery]
	if slot%SpareEvery != 0 || unused == 0 || o.busy[engagement{a, int32(slot)}] || o.busy[engagement{b, int32(slot)}] {
		return 0, false
	}
	for range fountain.Mix(uint64(slot)) % uint64(bits.OnesCount32(unused)) {
		unused &= unused - 1
	}
	return uint8(bits.TrailingZeros32(unused)), true
}
