package synth

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

const (
	maxFields = 128
	maxUnit   = 32
	// A scale within these keeps every integer's value finite and distinct.
	minScale, maxScale = 1e-30, 1e30
)

// Field is one number in a flow's payload. Plans do not depend on it.
type Field struct {
	Name      string
	Type      FieldType
	BigEndian bool
	// Offset is the place of its first byte. Without one it follows the field before.
	Offset *int
	// Scale times the number in the payload is the value. Zero stands for 1.
	Scale float64
	Unit  string
	// Binding is left out of JSON if it is zero, so that a stored network without bindings keeps its form.
	Binding Binding `json:",omitzero"`
}

// FieldType says how a field's bytes stand for a number.
type FieldType string

// The types of field. A float64 holds every value of each exactly.
const (
	Bool    FieldType = "bool"
	Uint8   FieldType = "uint8"
	Int8    FieldType = "int8"
	Uint16  FieldType = "uint16"
	Int16   FieldType = "int16"
	Uint32  FieldType = "uint32"
	Int32   FieldType = "int32"
	Float32 FieldType = "float32"
	Float64 FieldType = "float64"
)

// FieldTypes lists the types of field.
func FieldTypes() []FieldType {
	return []FieldType{Bool, Uint8, Int8, Uint16, Int16, Uint32, Int32, Float32, Float64}
}

// Size is the type's length in bytes, or 0 if there is no such type.
func (t FieldType) Size() int {
	switch t {
	case Bool, Uint8, Int8:
		return 1
	case Uint16, Int16:
		return 2
	case Uint32, Int32, Float32:
		return 4
	case Float64:
		return 8
	}
	return 0
}

// limits gives the least and the greatest number of the type.
func (t FieldType) limits() (low, high float64) {
	steps := math.Ldexp(1, 8*t.Size())
	switch t {
	case Bool:
		return 0, 1
	case Uint8, Uint16, Uint32:
		return 0, steps - 1
	case Int8, Int16, Int32:
		return -steps / 2, steps/2 - 1
	case Float32:
		return -math.MaxFloat32, math.MaxFloat32
	default:
		return -math.MaxFloat64, math.MaxFloat64
	}
}

// End is the place after the field's last byte. The field must have its defaults.
func (f Field) End() int { return *f.Offset + f.Type.Size() }

// FieldsEnd is the length of the shortest payload that holds fields, which must have their defaults.
func FieldsEnd(fields []Field) (end int) {
	for _, f := range fields {
		end = max(end, f.End())
	}
	return end
}

func fieldsWithDefaults(fields []Field) []Field {
	fields, next := slices.Clone(fields), 0
	for i, f := range fields {
		if f.Offset != nil {
			next = *f.Offset
		}
		f.Offset, f.Scale = new(next), cmp.Or(f.Scale, 1)
		if safe := f.Binding.Safe; safe != nil {
			f.Binding.Safe = new(*safe)
		}
		fields[i], next = f, f.End()
	}
	return fields
}

// fieldName is what JSON paths, SCADA tags and a shell all take unquoted.
var fieldName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,63}$`)

// checkFields places its faults at keys such as fields[2].type.
func checkFields(at place, flow Flow) {
	if len(flow.Fields) > maxFields {
		at.fault("fields", fmt.Sprintf("%d pass the limit of %d", len(flow.Fields), maxFields))
		return
	}
	for i, f := range flow.Fields {
		fault := func(key, cause string) { at.fault(fmt.Sprintf("fields[%d].%s", i, key), cause) }
		earlier := flow.Fields[:i]
		switch {
		case !fieldName.MatchString(f.Name):
			fault("name", fmt.Sprintf("%.64q will not do for a field: use up to 64 ASCII letters, digits and _, a letter first", f.Name))
		case slices.ContainsFunc(earlier, func(e Field) bool { return strings.EqualFold(e.Name, f.Name) }):
			fault("name", fmt.Sprintf("duplicate field %q", f.Name))
		}
		switch size := math.Abs(f.Scale); {
		case math.IsNaN(size) || size < minScale || size > maxScale:
			fault("scale", fmt.Sprintf("%v is out of range: its size must be from %v to %v", f.Scale, minScale, maxScale))
		case f.Type == Bool && f.Scale != 1:
			fault("scale", "a bool has no scale")
		}
		if f.Unit != "" && (len(f.Unit) > maxUnit || nameFault(f.Unit) != "") {
			fault("unit", fmt.Sprintf("%.*q will not do for a unit: use up to %d bytes of printable text", maxUnit, f.Unit, maxUnit))
		}
		overlap := slices.IndexFunc(earlier, func(e Field) bool { return max(*e.Offset, *f.Offset) < min(e.End(), f.End()) })
		switch {
		case f.Type.Size() == 0:
			fault("type", fmt.Sprintf("unknown type %.64q; there are %v", f.Type, FieldTypes()))
		case *f.Offset < 0 || *f.Offset > flow.Payload-f.Type.Size():
			fault("offset", fmt.Sprintf("field %.64q, of %d bytes from byte %d, lies outside the payload of %d bytes", f.Name, f.Type.Size(), *f.Offset, flow.Payload))
		case overlap >= 0:
			fault("offset", fmt.Sprintf("field %.64q overlaps field %.64q", f.Name, earlier[overlap].Name))
		}
	}
}
