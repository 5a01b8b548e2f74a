package linkhealth

import (
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// The gateway is deaf once it has listened in vain deafMisses times, for all its
	// children or for deafPeers of them, and has heard nothing for deafAfter.
	deafMisses, deafPeers, deafAfter = 16, 4, 3 * time.Second
	// It need not wait if there are several children, and each has been missed sureMisses times.
	sureMisses = 3
)

// Deafness tells when the gateway hears nobody at all, which is no one link's fault.
// The zero value has heard nothing yet.
type Deafness struct {
	// HeardAt is when the gateway last received a frame.
	HeardAt slotclock.ASN
	// misses is by child, since then.
	misses map[frame.Addr]int
}

// Hear says that a frame came in.
func (d *Deafness) Hear(at slotclock.ASN) {
	d.HeardAt = max(d.HeardAt, at)
	clear(d.misses)
}

// Miss says that a child of the gateway should have been heard, and was not.
func (d *Deafness) Miss(child frame.Addr) {
	if d.misses == nil {
		d.misses = map[frame.Addr]int{}
	}
	d.misses[child]++
}

// Deaf takes the number of the gateway's children that are thought to be running.
func (d *Deafness) Deaf(c *meshtime.Clock, children int) bool {
	all, sure, needed := 0, 0, min(children, deafPeers)
	for _, count := range d.misses {
		if all += count; count >= sureMisses {
			sure++
		}
	}
	return all >= deafMisses && (sure >= max(needed, 2) || len(d.misses) >= needed && c.Since(d.HeardAt) >= deafAfter)
}
