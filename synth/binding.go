package synth

import (
	"time"
)

// Limits on the bindings of one node.
const (
	// MaxBindings counts its inputs and its outputs.
	MaxBindings = 30
	// MaxPWMs counts its outputs that have a PWM.
	MaxPWMs = 4
)

// Binding ties a field to the chips of microcontroller nodes: to an input at its
// flow's source, an output at its destination, or both. The zero Binding ties
// nothing. Plans do not depend on it, and only ValidateBindings checks it.
type Binding struct {
	// Input is AIN0 to AIN7, a pin such as P0.13, temperature or supply.
	Input string
	// Volts and Range map an analog input: each of the two voltages gives the value
	// in the same place. If both are zero, the value is the voltage.
	Volts, Range [2]float64
	// Pull is for an input pin.
	Pull Pull
	// Output is a pin.
	Output string
	// PWM holds the values that give 0% and 100%. If it is zero, the pin is high for any value but 0.
	PWM [2]float64
	// Invert swaps high and low, at an input pin and at an output.
	Invert bool
	// Safe is the value that an output takes while it has no setpoint. An output needs one.
	Safe *float64
	// Timeout is how long an output keeps a setpoint, or 0 for the default of OutputTimeout.
	Timeout time.Duration
}

// Pull names the resistor that holds an open input pin. The zero Pull is none.
type Pull string

// The resistors.
const (
	PullUp   Pull = "up"
	PullDown Pull = "down"
)

// HasRange reports whether the binding maps its input's volts.
func (b Binding) HasRange() bool { return b.Volts != [2]float64{} || b.Range != [2]float64{} }

// HasPWM reports whether the binding's output is a PWM.
func (b Binding) HasPWM() bool { return b.PWM != [2]float64{} }

// OutputTimeout is how long after the last setpoint an output of flow f goes
// safe. The default, three periods and the deadline, rides out two lost
// setpoints. The network and the flow must have their defaults.
func (n Network) OutputTimeout(f Flow, b Binding) time.Duration {
	if b.Timeout != 0 {
		return b.Timeout
	}
	return time.Duration(3*f.Period+f.Deadline) * n.Slot
}
