package baseline

import (
	"errors"

	"github.com/recorp-net/recorp/synth"
)

// ErrLongCycle says that a network cannot be laid out in one cycle, as a baseline must.
var ErrLongCycle = errors.New("the periods' common cycle is too long")

// CheckCycle returns ErrLongCycle if the common multiple of n's periods has more
// slots, or holds more hops, than one cycle may. n is valid and has its defaults.
func CheckCycle(n synth.Network) error {
	cycle, tree, hops := n.Cycle(), n.Tree(), int64(0)
	for _, f := range n.Flows {
		if path, ok := tree.Route(f); ok {
			hops += int64(len(path)-1) * int64(cycle/f.Period)
		}
	}
	if cycle > synth.MaxCycle || hops > synth.MaxHopInstances {
		return ErrLongCycle
	}
	return nil
}
