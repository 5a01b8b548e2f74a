package air

import "github.com/recorp-net/recorp/radio"

// Clear reports whether the radio can hear neither a frame nor an interferer on a channel now.
func (r *Radio) Clear(ch radio.Channel) bool {
	now := r.air.queue.Now()
	for _, tx := range r.air.active[ch] {
		if p := r.air.links.find(tx.from, r.node); p != nil && tx.end > now && p.on(ch).pdr > 0 {
			return false
		}
	}
	return !r.air.disturbed(ch, now, now)
}
