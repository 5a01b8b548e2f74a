package synth

import (
	"fmt"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/pinout"
)

// maxTimeout keeps a timeout's milliseconds within 31 bits.
const maxTimeout = 20 * 24 * time.Hour

// ValidateBindings checks the fields' bindings, with the network's defaults
// applied, and returns nil or Faults. It is apart from Validate because planners
// try other periods and copy flows, which must not fail on a timeout or a pin.
func (n Network) ValidateBindings() error {
	n = n.WithDefaults()
	var found Faults
	chips := chips{}
	for i, flow := range n.Flows {
		for j, field := range flow.Fields {
			if field.Binding == (Binding{}) {
				continue
			}
			b := boundField{Binding: field.Binding, network: &n, flow: flow, field: field, at: place{&found, "flows", i}, index: j}
			if b.checkNames() {
				b.checkCompany()
				b.checkInput(chips)
				b.checkOutput(chips)
			}
		}
	}
	if len(found) > 0 {
		return found
	}
	return nil
}

// boundField is one binding under check.
type boundField struct {
	Binding
	network *Network
	flow    Flow
	field   Field
	at      place
	index   int
	// input and output are set by checkNames.
	input  pinout.Input
	output pinout.Pin
}

func (b *boundField) fault(key, cause string) {
	b.at.fault(fmt.Sprintf("fields[%d].%s", b.index, key), cause)
}

// checkNames reports whether the chip has the input and the output that are named.
func (b *boundField) checkNames() bool {
	var inErr, outErr error
	if b.Input != "" {
		if b.input, inErr = pinout.ParseInput(b.Input); inErr != nil {
			b.fault("input", inErr.Error())
		}
	}
	if b.Output != "" {
		if b.output, outErr = pinout.ParsePin(b.Output); outErr != nil {
			b.fault("output", outErr.Error())
		}
	}
	return inErr == nil && outErr == nil
}

// checkCompany refuses each key that has nothing to act on.
func (b *boundField) checkCompany() {
	analog, digital, output := b.input.Source == pinout.Analog, b.input.Source == pinout.Digital, b.Output != ""
	for _, rule := range []struct {
		key            string
		given, allowed bool
		needs          string
	}{
		{"volts", b.Volts != [2]float64{}, analog, "an analog input, AIN0 to AIN7"},
		{"range", b.Range != [2]float64{}, analog, "an analog input, AIN0 to AIN7"},
		{"pull", b.Pull != "", digital, "an input pin, such as P0.13"},
		{"pwm", b.HasPWM(), output, "an output"},
		{"invert", b.Invert, digital || output, "an input pin or an output"},
		{"safe", b.Safe != nil, output, "an output"},
		{"timeout", b.Timeout != 0, output, "an output"},
	} {
		if rule.given && !rule.allowed {
			b.fault(rule.key, "it goes only with "+rule.needs)
		}
	}
}

func (b *boundField) checkInput(chips chips) {
	switch {
	case b.Input == "":
		return
	case b.flow.From == b.network.Gateway:
		b.fault("input", fmt.Sprintf("an input is read at the flow's source, and %q is the gateway, which has no pins", b.flow.From))
		return
	case b.Pull != "" && b.Pull != PullUp && b.Pull != PullDown:
		b.fault("pull", fmt.Sprintf("unknown pull %.32q; there are %s and %s", b.Pull, PullUp, PullDown))
	case b.input.Source == pinout.Analog && b.HasRange():
		b.checkRange()
	}
	chips.at(b.flow.From).addInput(b)
}

func (b *boundField) checkRange() {
	switch ordered := 0 <= b.Volts[0] && b.Volts[0] < b.Volts[1] && b.Volts[1] <= pinout.MaxVolts; {
	case b.Volts == [2]float64{}:
		b.fault("range", "it needs volts: [low, high], the voltages that give these values")
	case b.Range == [2]float64{}:
		b.fault("volts", "it needs range: [low, high], the values that these voltages give")
	case !ordered:
		b.fault("volts", fmt.Sprintf("[%v, %v] will not do: give two voltages at the pin from 0 to %v, the lower first", b.Volts[0], b.Volts[1], pinout.MaxVolts))
	default:
		b.checkEnds("range", b.Range)
	}
}

// checkEnds reports whether ends are two different values of the field.
func (b *boundField) checkEnds(key string, ends [2]float64) bool {
	if ends[0] == ends[1] {
		b.fault(key, fmt.Sprintf("both ends are %v, and they must differ", ends[0]))
		return false
	}
	return b.checkValue(key, ends[0]) && b.checkValue(key, ends[1])
}

// checkValue reports whether the field can hold v.
func (b *boundField) checkValue(key string, v float64) bool {
	low, high := b.field.Type.limits()
	// The slack is for the rounding of the division.
	const slack = 1 + 1e-12
	if number := v / b.field.Scale; low*slack <= number && number <= high*slack && !math.IsInf(number, 0) {
		return true
	}
	low, high = low*b.field.Scale+0, high*b.field.Scale+0 // adding 0 turns -0 into 0
	b.fault(key, fmt.Sprintf("%v is out of range: field %.64q holds from %.10g to %.10g", v, b.field.Name, min(low, high), max(low, high)))
	return false
}

func (b *boundField) checkOutput(chips chips) {
	if b.Output == "" {
		return
	}
	if b.flow.To == b.network.Gateway {
		b.fault("output", fmt.Sprintf("an output is driven at the flow's destination, and %q is the gateway, which has no pins", b.flow.To))
		return
	}
	sound := true
	if low, _ := b.field.Type.limits(); b.HasPWM() {
		sound = b.checkEnds("pwm", b.PWM)
	} else if low < 0 && b.field.Type.Size() > 0 {
		b.fault("output", fmt.Sprintf("a field of type %s needs pwm: [low, high]; only a bool or an unsigned field switches a pin", b.field.Type))
	}
	if b.Safe == nil {
		b.fault("output", "it needs safe: the value to take when setpoints stop")
	} else if sound {
		b.checkSafe(*b.Safe)
	}
	b.checkTimeout()
	chips.at(b.flow.To).addOutput(b)
}

func (b *boundField) checkSafe(safe float64) {
	switch low, high := min(b.PWM[0], b.PWM[1]), max(b.PWM[0], b.PWM[1]); {
	case b.field.Type == Bool && safe != 0 && safe != 1:
		b.fault("safe", fmt.Sprintf("%v is out of range: a bool is 0 or 1", safe))
	case !b.checkValue("safe", safe):
	case b.HasPWM() && (safe < low || safe > high):
		b.fault("safe", fmt.Sprintf("%v is out of range: the PWM runs from %v to %v", safe, low, high))
	case !b.HasPWM() && safe != 0 && math.Round(safe/b.field.Scale) == 0:
		b.fault("safe", fmt.Sprintf("%v rounds to 0 in steps of %v; write 0 or a whole step", safe, b.field.Scale))
	}
}

func (b *boundField) checkTimeout() {
	switch least := time.Duration(b.flow.Period+b.flow.Deadline) * b.network.Slot; {
	case b.Timeout == 0:
	case b.Timeout < least:
		b.fault("timeout", fmt.Sprintf("%v is shorter than the period plus the deadline, %v, so the output could go safe between two setpoints", b.Timeout, least))
	case b.Timeout > maxTimeout:
		b.fault("timeout", fmt.Sprintf("%v is past the limit of %v", b.Timeout, maxTimeout))
	}
}
