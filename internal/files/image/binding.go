package image

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/bindtag"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/pinout"
	"github.com/recorp-net/recorp/synth"
)

// binding is one input or output, as the settings block holds it.
type binding struct {
	Tag              uint32
	Kind             kind
	Pin, Type, Flags uint8
	Offset           uint8
	_                [3]byte
	Gain, Bias, Safe float32
	TimeoutMS        uint32
	// PlainTag is the flow's under protocol 1, which has no other.
	PlainTag uint32
}

type kind uint8

const (
	kindAnalog kind = iota + 1
	kindPinIn
	kindTemperature
	kindSupply
	kindPinOut
	kindPWM
)

const (
	flagBigEndian = 1 << iota
	flagPullUp
	flagPullDown
)

// fieldTypes lists the types in the order of their numbers, from 1.
var fieldTypes = []synth.FieldType{
	synth.Bool, synth.Uint8, synth.Int8, synth.Uint16, synth.Int16, synth.Uint32, synth.Int32, synth.Float32, synth.Float64,
}

// newBinding takes the flow's end: 0 for its source, and 1 for its destination.
func newBinding(flow synth.Flow, f synth.Field, end int) binding {
	b := binding{Tag: uint32(bindtag.Of(flow)[end]), PlainTag: uint32(policy.TagOf(flow.Name)), Type: uint8(slices.Index(fieldTypes, f.Type) + 1), Offset: uint8(*f.Offset)}
	if f.BigEndian {
		b.Flags = flagBigEndian
	}
	return b
}

// line is the function gain*x + bias.
type line struct{ gain, bias float64 }

var (
	unchanged = line{gain: 1}
	zeroToOne = [2]float64{0, 1}
)

// through returns the line that takes each x to the y in the same place.
func through(x, y [2]float64) line {
	gain := (y[1] - y[0]) / (x[1] - x[0])
	return line{gain, y[0] - gain*x[0]}
}

// inverted returns 1 minus the line.
func (l line) inverted() line { return line{-l.gain, 1 - l.bias} }

func (b *binding) setLine(l line) error {
	const leastNormal = 0x1p-126
	if gain := math.Abs(l.gain); leastNormal <= gain && gain <= math.MaxFloat32 && math.Abs(l.bias) <= math.MaxFloat32 {
		b.Gain, b.Bias = float32(l.gain), float32(l.bias)
		return nil
	}
	return fmt.Errorf("its scale and range need a gain of %.3g and a bias of %.3g, which the node's 32-bit floats cannot hold", l.gain, l.bias)
}

func (h header) inputBinding(flow synth.Flow, f synth.Field) (binding, error) {
	b, value := newBinding(flow, f, 0), unchanged
	in, err := pinout.ParseInput(f.Binding.Input)
	if err != nil {
		return b, err
	}
	if in.HasPin() && h.reserves(in.Pin) {
		return b, h.reservedError("input "+f.Binding.Input, in.Pin)
	}
	switch in.Source {
	case pinout.Analog:
		if b.Kind, b.Pin = kindAnalog, in.Channel; f.Binding.HasRange() {
			value = through(f.Binding.Volts, f.Binding.Range)
		}
	case pinout.Digital:
		if b.Kind, b.Pin = kindPinIn, uint8(in.Pin); f.Binding.Invert {
			value = value.inverted()
		}
	case pinout.Temperature:
		b.Kind = kindTemperature
	case pinout.Supply:
		b.Kind = kindSupply
	}
	switch f.Binding.Pull {
	case synth.PullUp:
		b.Flags |= flagPullUp
	case synth.PullDown:
		b.Flags |= flagPullDown
	}
	err = b.setLine(line{value.gain / f.Scale, value.bias / f.Scale})
	return b, err
}

func (h header) outputBinding(flow synth.Flow, f synth.Field, timeout time.Duration) (binding, error) {
	b := newBinding(flow, f, 1)
	pin, err := pinout.ParsePin(f.Binding.Output)
	if err != nil {
		return b, err
	}
	if h.reserves(pin) {
		return b, h.reservedError("output "+f.Binding.Output, pin)
	}
	b.Kind, b.Pin, b.TimeoutMS = kindPinOut, uint8(pin), uint32((timeout+time.Millisecond-1)/time.Millisecond)
	level, safe := unchanged, math.Round(*f.Binding.Safe/f.Scale)
	if ends := f.Binding.PWM; f.Binding.HasPWM() {
		b.Kind, level, safe = kindPWM, through([2]float64{ends[0] / f.Scale, ends[1] / f.Scale}, zeroToOne), *f.Binding.Safe/f.Scale
	}
	if f.Binding.Invert {
		level = level.inverted()
	}
	b.Safe = float32(min(max(level.gain*safe+level.bias, 0), 1))
	err = b.setLine(level)
	return b, err
}

func (h header) reservedError(what string, pin pinout.Pin) error {
	return fmt.Errorf("%s cannot be used: the %s keeps pin %v for itself", what, Boards()[h.Board-1], pin)
}
