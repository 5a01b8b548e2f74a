package ctl

import "github.com/recorp-net/recorp/internal/telemetry"

// Numbers are values by the names of a flow's fields, in the fields' units.
type Numbers map[string]float64

// UnmarshalJSON refuses a null, which would otherwise reach an actuator as 0.
func (n *Numbers) UnmarshalJSON(data []byte) error {
	return (*telemetry.Numbers)(n).UnmarshalJSON(data)
}
