// Package payload turns a flow's bytes into the numbers that its fields declare,
// and back. Fields must be valid and have their defaults. It knows nothing of
// how bytes or numbers travel.
package payload

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/synth"
)

// Decode gives the fields' values by name, and whether that is all of them. A
// payload too short for any field gives none, since its layout cannot be the
// declared one. A value that is not finite is left out.
func Decode(fields []synth.Field, data []byte) (values map[string]float64, whole bool) {
	if len(fields) == 0 || len(data) < synth.FieldsEnd(fields) {
		return nil, len(fields) == 0
	}
	values = make(map[string]float64, len(fields))
	for _, f := range fields {
		if v := scaled(f, read(f, data)); finite(v) {
			values[f.Name] = v
		}
	}
	return values, len(values) == len(fields)
}

// Units gives the units of the fields that have one, by name.
func Units(fields []synth.Field) (units map[string]string) {
	for _, f := range fields {
		if f.Unit == "" {
			continue
		}
		if units == nil {
			units = map[string]string{}
		}
		units[f.Name] = f.Unit
	}
	return units
}

// Encode makes a flow's payload from a value for each of its fields. An integer
// field takes its nearest step, and bytes of no field are zero.
func Encode(flow synth.Flow, values map[string]float64) ([]byte, error) {
	if len(flow.Fields) == 0 {
		return nil, fmt.Errorf("flow %q declares no fields, so it takes only bytes", flow.Name)
	}
	var names []string
	for _, f := range flow.Fields {
		names = append(names, f.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("flow %q has no field %.64q; it has %s", flow.Name, name, strings.Join(names, ", "))
		}
	}
	data := make([]byte, flow.Payload)
	for _, f := range flow.Fields {
		v, given := values[f.Name]
		low, high := Range(f)
		switch inRange := low <= v && v <= high; {
		case !given:
			return nil, fmt.Errorf("field %q has no value; flow %q needs all of %s", f.Name, flow.Name, strings.Join(names, ", "))
		case f.Type == synth.Bool && v != 0 && v != 1:
			return nil, fmt.Errorf("%v is out of range: field %q takes 0 or 1", v, f.Name)
		case !inRange:
			return nil, fmt.Errorf("%v is out of range: field %q takes from %v to %s", v, f.Name, low, strings.TrimSpace(fmt.Sprint(high, " ", f.Unit)))
		}
		Put(f, data, v)
	}
	return data, nil
}

// Range gives the least and the greatest value of a field.
func Range(f synth.Field) (low, high float64) {
	low, high = rawRange(f.Type)
	low, high = scaled(f, low), scaled(f, high)
	return max(min(low, high), -math.MaxFloat64), min(max(low, high), math.MaxFloat64)
}

// Put writes the nearest value to v that a field can hold. data must reach the field's end.
func Put(f synth.Field, data []byte, v float64) {
	low, high := rawRange(f.Type)
	raw := min(max(v/f.Scale, low), high)
	var bits uint64
	switch f.Type {
	case synth.Float32:
		bits = uint64(math.Float32bits(float32(raw)))
	case synth.Float64:
		bits = math.Float64bits(raw)
	default:
		bits = uint64(int64(math.Round(raw)))
	}
	for i := range f.Type.Size() {
		data[place(f, i)] = byte(bits >> (8 * i))
	}
}

func read(f synth.Field, data []byte) float64 {
	var bits uint64
	for i := range f.Type.Size() {
		bits |= uint64(data[place(f, i)]) << (8 * i)
	}
	switch f.Type {
	case synth.Bool:
		return float64(min(bits, 1))
	case synth.Int8, synth.Int16, synth.Int32:
		spare := 64 - 8*f.Type.Size()
		return float64(int64(bits<<spare) >> spare)
	case synth.Float32:
		return rounded(float64(math.Float32frombits(uint32(bits))), -1, 32)
	case synth.Float64:
		return math.Float64frombits(bits)
	default:
		return float64(bits)
	}
}

// place is where the byte that is worth 256^i lies.
func place(f synth.Field, i int) int {
	if f.BigEndian {
		return f.End() - 1 - i
	}
	return *f.Offset + i
}

func rawRange(t synth.FieldType) (low, high float64) {
	steps := math.Ldexp(1, 8*t.Size())
	switch t {
	case synth.Bool:
		return 0, 1
	case synth.Int8, synth.Int16, synth.Int32:
		return -steps / 2, steps/2 - 1
	case synth.Float32:
		most := rounded(math.MaxFloat32, -1, 32)
		return -most, most
	case synth.Float64:
		return -math.MaxFloat64, math.MaxFloat64
	default:
		return 0, steps - 1
	}
}

// scaled keeps 15 digits of a product, so that 3 steps of 0.1 are 0.3.
func scaled(f synth.Field, raw float64) float64 {
	if f.Scale == 1 || raw == 0 {
		return raw
	}
	return rounded(raw*f.Scale, 15, 64)
}

// rounded takes v through its decimal form, as strconv.FormatFloat gives it.
func rounded(v float64, digits, bitSize int) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, bitSize), 64) // an overflow gives an infinity
	return v
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
