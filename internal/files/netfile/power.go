package netfile

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

type powerRow struct {
	RadioMA     float64 `json:"radio_ma,omitempty" yaml:"radio_ma,omitempty"`
	SleepUA     float64 `json:"sleep_ua,omitempty" yaml:"sleep_ua,omitempty"`
	WakeUC      float64 `json:"wake_uc,omitempty" yaml:"wake_uc,omitempty"`
	CapacityMAh float64 `json:"capacity_mah,omitempty" yaml:"capacity_mah,omitempty"`
}

// readPower leaves zero the values that the file does not give.
func (r *reader) readPower() (p synth.Power) {
	v := r.top.Get("power")
	if !v.Present() {
		return p
	}
	r.power, _ = v.Map("radio_ma", "sleep_ua", "wake_uc", "capacity_mah")
	p.RadioMA, _ = positive(r.power.Get("radio_ma"))
	p.SleepUA, _ = positive(r.power.Get("sleep_ua"))
	p.WakeUC, _ = positive(r.power.Get("wake_uc"))
	p.CapacityMAh, _ = positive(r.power.Get("capacity_mah"))
	return p
}

// readCapacity gives the capacity of a node's cell, which only a battery node has.
func readCapacity(row *row, battery bool) float64 {
	capacity := get(row, "capacity_mah", positive)
	if capacity == 0 || battery {
		return capacity
	}
	if !row.isSpoilt("battery") {
		row.Get("capacity_mah").Fault("only a battery node has a capacity; set battery to true, or leave this out")
	}
	return 0
}

// positive refuses zero, which synth would take to mean the default.
func positive(v strictyaml.Value) (float64, bool) {
	x, ok := v.Float()
	if ok && x <= 0 {
		v.Fault(fmt.Sprintf("%v is out of range: it must be above 0", x))
		return 0, false
	}
	return x, ok
}
