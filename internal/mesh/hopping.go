package mesh

import (
	"math/bits"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/radio"
)

// channelSet has bit c set for each channel c in use. Control slots hop over it
// in a scrambled order, since a round is often a multiple of its size and a
// plain rotation would then put every flood on the same channels.
type channelSet uint32

func (c channelSet) len() int { return bits.OnesCount32(uint32(c)) }

func (c channelSet) base(s Step) int { return int(fountain.Mix(uint64(s)) % uint64(c.len())) }

// channel returns where a lane is in a step.
func (c channelSet) channel(s Step, lane uint8) radio.Channel {
	return c.nth((c.base(s) + int(lane)) % c.len())
}

// nth counts channels from the lowest, which is 0.
func (c channelSet) nth(n int) radio.Channel {
	rest := uint32(c)
	for range n {
		rest &= rest - 1
	}
	return radio.Channel(bits.TrailingZeros32(rest))
}

// lane undoes channel.
func (c channelSet) lane(s Step, ch radio.Channel) uint8 {
	index := (c & (1<<ch - 1)).len()
	return uint8((index + c.len() - c.base(s)) % c.len())
}
