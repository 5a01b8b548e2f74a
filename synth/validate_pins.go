package synth

import (
	"cmp"
	"fmt"

	"github.com/recorp-net/recorp/internal/pinout"
)

// chips holds, by node, what the bindings so far have taken of its chip.
type chips map[string]*chip

func (cs chips) at(node string) *chip {
	if cs[node] == nil {
		cs[node] = &chip{node: node, pins: map[pinout.Pin]pinUse{}}
	}
	return cs[node]
}

// chip finds the bindings of one node that cannot be had together.
type chip struct {
	node           string
	bindings, pwms int
	pins           map[pinout.Pin]pinUse
}

// pinUse is the first binding of a pin.
type pinUse struct {
	by     *boundField
	output bool
}

func (u pinUse) String() string {
	role := "input"
	if u.output {
		role = "output"
	} else if u.by.input.Source == pinout.Analog {
		role = fmt.Sprint("input AIN", u.by.input.Channel)
	}
	return fmt.Sprintf("the %s of field %.64q in flow %q", role, u.by.field.Name, u.by.flow.Name)
}

// addInput lets several inputs read one pin, if they agree on its pull.
func (c *chip) addInput(b *boundField) {
	c.count(b, "input")
	if !b.input.HasPin() {
		return
	}
	switch first, taken := c.pins[b.input.Pin]; {
	case !taken:
		c.pins[b.input.Pin] = pinUse{by: b}
	case first.output:
		b.fault("input", c.clash(b.input.Pin))
	case first.by.Pull != b.Pull:
		b.fault("input", fmt.Sprintf("%s, whose pull is %s and not %s", c.clash(b.input.Pin), cmp.Or(first.by.Pull, "none"), cmp.Or(b.Pull, "none")))
	}
}

func (c *chip) addOutput(b *boundField) {
	c.count(b, "output")
	if b.HasPWM() {
		if c.pwms++; c.pwms == MaxPWMs+1 {
			b.fault("pwm", fmt.Sprintf("node %q passes the limit of %d PWM outputs", c.node, MaxPWMs))
		}
	}
	if _, taken := c.pins[b.output]; taken {
		b.fault("output", c.clash(b.output))
	} else {
		c.pins[b.output] = pinUse{by: b, output: true}
	}
}

func (c *chip) count(b *boundField, key string) {
	if c.bindings++; c.bindings == MaxBindings+1 {
		b.fault(key, fmt.Sprintf("node %q passes the limit of %d inputs and outputs", c.node, MaxBindings))
	}
}

func (c *chip) clash(pin pinout.Pin) string {
	return fmt.Sprintf("pin %v of node %q is already %v", pin, c.node, c.pins[pin])
}
