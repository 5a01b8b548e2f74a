package synth

import "cmp"

// Power is what a battery node draws. Zero fields take the values of an nRF52840
// on an AA lithium cell. Plans do not depend on it.
type Power struct {
	// RadioMA is the current while the radio is on, and SleepUA that at other times.
	RadioMA, SleepUA float64
	// WakeUC is the charge of each wake-up, in microcoulombs, before the radio is on.
	WakeUC      float64
	CapacityMAh float64
}

// WithDefaults fills in the zero fields.
func (p Power) WithDefaults() Power {
	return Power{RadioMA: cmp.Or(p.RadioMA, 6.5), SleepUA: cmp.Or(p.SleepUA, 3), WakeUC: cmp.Or(p.WakeUC, 1), CapacityMAh: cmp.Or(p.CapacityMAh, 2400)}
}
