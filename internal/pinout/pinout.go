// Package pinout names the pins and inputs of an nRF52840. It knows nothing of
// boards or flows.
package pinout

import (
	"fmt"
	"strings"
)

// MaxVolts is the most that an analog input can read.
const MaxVolts = 3.6

// Pin is 32 times a pin's port plus its number in that port.
type Pin uint8

const pinCount = 48

// String gives the data sheet's name, such as P0.02.
func (p Pin) String() string { return fmt.Sprintf("P%d.%02d", p/32, p%32) }

// pinsByName holds only names of two digits, since P0.1 may be a P0.10 that lost its zero.
var pinsByName = func() map[string]Pin {
	pins := make(map[string]Pin, pinCount)
	for p := range Pin(pinCount) {
		pins[p.String()] = p
	}
	return pins
}()

const pinNames = "P0.00 to P0.31 and P1.00 to P1.15"

// ParsePin reads a pin's name, in any letter case.
func ParsePin(name string) (Pin, error) {
	if p, ok := pinsByName[strings.ToUpper(name)]; ok {
		return p, nil
	}
	return 0, fmt.Errorf("unknown pin %.32q; there are %s", name, pinNames)
}

// Source is a kind of input.
type Source uint8

// The kinds of input. The zero Source is none of them.
const (
	Analog Source = iota + 1
	Digital
	Temperature
	Supply
)

// Input is something that the chip can read.
type Input struct {
	Source Source
	// Pin is set for an Analog or a Digital input.
	Pin Pin
	// Channel is the n of AINn.
	Channel uint8
}

// HasPin reports whether the input takes up its Pin.
func (in Input) HasPin() bool { return in.Source == Analog || in.Source == Digital }

// analogPins holds the pins of AIN0 to AIN7.
var analogPins = [...]Pin{2, 3, 4, 5, 28, 29, 30, 31}

// ParseInput reads an input's name, in any letter case.
func ParseInput(name string) (Input, error) {
	switch strings.ToLower(name) {
	case "temperature":
		return Input{Source: Temperature}, nil
	case "supply":
		return Input{Source: Supply}, nil
	}
	if p, err := ParsePin(name); err == nil {
		return Input{Source: Digital, Pin: p}, nil
	}
	for channel, p := range analogPins {
		if strings.EqualFold(name, fmt.Sprint("AIN", channel)) {
			return Input{Source: Analog, Pin: p, Channel: uint8(channel)}, nil
		}
	}
	return Input{}, fmt.Errorf("unknown input %.32q; there are AIN0 to AIN7, the pins %s, temperature and supply", name, pinNames)
}
