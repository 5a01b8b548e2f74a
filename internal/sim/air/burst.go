package air

import (
	"encoding/binary"
	"math/rand/v2"
	"time"
)

const (
	broadcast = 0xffff
	// destinationOffset skips the frame control, sequence number and PAN.
	destinationOffset = 5
	// answerWindow is how long after a request's end its answer may start.
	answerWindow = 60 * time.Millisecond
	// idleAfter is how long after its last exchange broadcasts take over stepping a chain.
	idleAfter = 2 * time.Second
	nobody    = -1
)

// chain is the two-state Markov chain of a bursty link, shared by its two
// directions. It steps once per exchange, and the exchange succeeds or fails whole.
type chain struct {
	// chance is that of the next exchange succeeding.
	chance                  float64
	afterSuccess, afterLoss float64
	// through is the verdict of the last step, and used when an exchange last took one.
	through bool
	used    time.Duration

	// asker is the node whose request got through and has had no answer.
	asker int
	asked time.Duration
}

// newChain needs a quality above 0. Where no chain has both the quality and
// runs so short, the quality holds and the runs are as short as it allows.
func newChain(quality, meanBurst float64) *chain {
	odds := (1 - quality) / quality
	meanBurst = max(meanBurst, 1, odds)
	return &chain{chance: quality, afterSuccess: 1 - odds/meanBurst, afterLoss: 1 / meanBurst, asker: nobody, used: -idleAfter}
}

// carry decides whether a frame addressed to the link's other end arrives. It
// returns the chain too if the frame opens an exchange.
func (c *chain) carry(tx *transmission, random *rand.Rand) (through bool, opens *chain) {
	answers := c.asker != nobody && c.asker != tx.from && tx.start-c.asked <= answerWindow
	c.asker = nobody
	if answers {
		return true, nil
	}
	c.used = tx.start
	c.step(random)
	return c.through, c
}

// lets decides whether a broadcast arrives. It shares the fate of the last
// exchange, or steps the chain itself if the link has had none of late.
func (c *chain) lets(tx *transmission, random *rand.Rand) bool {
	if tx.start-c.used >= idleAfter {
		c.step(random)
	}
	return c.through
}

func (c *chain) step(random *rand.Rand) {
	c.through = random.Float64() < c.chance
	if c.chance = c.afterLoss; c.through {
		c.chance = c.afterSuccess
	}
}

// opened records that a request was received.
func (c *chain) opened(tx *transmission) { c.asker, c.asked = tx.from, tx.end }

func isBroadcast(psdu []byte) bool {
	return len(psdu) >= destinationOffset+2 && binary.LittleEndian.Uint16(psdu[destinationOffset:]) == broadcast
}

// addressedTo reports whether a frame is a unicast to the given short address.
func addressedTo(psdu []byte, address uint16) bool {
	return address != broadcast && len(psdu) >= destinationOffset+2 &&
		binary.LittleEndian.Uint16(psdu[destinationOffset:]) == address
}
