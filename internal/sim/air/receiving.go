package air

import "time"

// ReceivingUntil returns the true time at which a frame that the radio is
// receiving ends, or false if it is receiving none.
func (r *Radio) ReceivingUntil() (time.Duration, bool) {
	for i := range r.signals {
		if s := &r.signals[i]; s.viable && s.tx.start+syncTime <= r.air.queue.Now() {
			return s.tx.end, true
		}
	}
	return 0, false
}
