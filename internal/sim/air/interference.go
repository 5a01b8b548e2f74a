package air

import (
	"math/rand/v2"
	"time"

	"github.com/recorp-net/recorp/radio"
)

// spell is how long an interferer sends or is silent at a time: about a long Wi-Fi frame.
const spell = 4 * time.Millisecond

// Jam replaces the set of jammed channels. An interferer takes the given share of
// their time, and while it sends nothing is received and CCA finds them busy.
func (l *Links) Jam(channels []radio.Channel, share float64) {
	clear(l.jammed[:])
	for _, ch := range channels {
		l.jammed[ch] = clamp(share)
	}
}

// disturbed reports whether the interferer sends on a channel at some time in a span.
func (a *Air) disturbed(ch radio.Channel, from, to time.Duration) bool {
	share := a.links.jammed[ch]
	if share == 0 || share == 1 {
		return share == 1
	}
	// Each spell has a draw of its own, so that all listeners agree on it.
	for n := from / spell; n <= to/spell; n++ {
		if draw := rand.NewPCG(a.seed, uint64(n)).Uint64(); float64(draw>>11)/(1<<53) < share {
			return true
		}
	}
	return false
}
