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
	nobody       = -1
)

// chain is the two-state Markov chain of a bursty link, shared by its two
// directions. It steps once per exchange, and the exchange succeeds or fails whole.
type chain struct {
	// chance is that of the next exchange succeeding.
	chance                  float64
	afterSuccess, afterLoss float64

	// asker is the node whose request got through and has had no answer.
	asker int
	asked time.Duration
}

// newChain needs a quality above 0. Where no chain has both the quality and
// runs so short, the quality holds and the runs are as short as it allows.
func newChain(quality, meanBurst float64) *chain {
	odds := (1 - quality) / quality
	meanBurst = max(meanBurst, 1, odds)
	return &chain{chance: quality, afterSuccess: 1 - odds/meanBurst, afterLoss: 1 / meanBurst, asker: nobody}
}

// carry decides whether a frame addressed to the link's other end arrives. It
// returns the chain too if the frame opens an exchange.
func (c *chain) carry(tx *transmission, random *rand.Rand) (through bool, opens *chain) {
	answers := c.asker != nobody && c.asker != tx.from && tx.start-c.asked <= answerWindow
	c.asker = nobody
	if answers {
		return true, nil
	}
	through = random.Float64() < c.chance
	c.chance = c.afterLoss
	if through {
		c.chance = c.afterSuccess
	}
	return through, c
}

// opened records that a request was received.
func (c *chain) opened(tx *transmission) { c.asker, c.asked = tx.from, tx.end }

// addressedTo reports whether a frame is a unicast to the given short address.
func addressedTo(psdu []byte, address uint16) bool {
	return address != broadcast && len(psdu) >= destinationOffset+2 &&
		binary.LittleEndian.Uint16(psdu[destinationOffset:]) == address
}
