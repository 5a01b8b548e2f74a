package netfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

type fieldRow struct {
	Name   string          `json:"name" yaml:"name"`
	Type   synth.FieldType `json:"type" yaml:"type"`
	Order  string          `json:"order,omitempty" yaml:"order,omitempty"`
	Offset int             `json:"offset" yaml:"offset"`
	Scale  float64         `json:"scale" yaml:"scale"`
	Unit   string          `json:"unit,omitempty" yaml:"unit,omitempty"`

	bindingRow `yaml:",inline"`
}

func fieldRowsOf(fields []synth.Field) (rows []fieldRow) {
	for _, f := range fields {
		row := fieldRow{Name: f.Name, Type: f.Type, Offset: *f.Offset, Scale: f.Scale, Unit: f.Unit, bindingRow: bindingRowOf(f.Binding)}
		if f.BigEndian {
			row.Order = "big"
		}
		rows = append(rows, row)
	}
	return rows
}

var fieldKeys = slices.Concat([]string{"name", "type", "order", "offset", "scale", "unit"}, bindingKeys)

// readFields reads a flow's fields, and keeps their rows in the flow's.
func readFields(flow *row) (fields []synth.Field) {
	for _, item := range get(flow, "fields", filledList) {
		m, ok := item.Map(fieldKeys...)
		if !ok {
			flow.spoil("fields")
			continue
		}
		r := &row{Map: m}
		r.need("name", "type")
		order, _ := r.Get("order").Choice("little", "big")
		f := synth.Field{
			Name: get(r, "name", name), Type: synth.FieldType(get(r, "type", fieldType)), BigEndian: order == 1,
			Scale: get(r, "scale", scale), Unit: get(r, "unit", unit),
		}
		if offset := get(r, "offset", between(0, math.MaxUint16)); r.Get("offset").Present() && !r.isSpoilt("offset") {
			f.Offset = &offset
		}
		f.Binding = readBinding(r, f.Type)
		flow.fields, fields = append(flow.fields, r), append(fields, f)
	}
	return fields
}

func unit(v strictyaml.Value) (string, bool) { return v.Scalar("a unit") }

func fieldType(v strictyaml.Value) (string, bool) {
	var types []string
	for _, t := range synth.FieldTypes() {
		types = append(types, string(t))
	}
	if i, ok := v.Choice(types...); ok {
		return types[i], true
	}
	return "", false
}

// scale refuses zero, which synth would take to mean the default.
func scale(v strictyaml.Value) (float64, bool) {
	s, ok := v.Float()
	if ok && s == 0 {
		v.Fault("must not be 0")
		return 0, false
	}
	return s, ok
}

// fieldKey gives the field and the key that a fault is at, if it is at a field.
func fieldKey(f synth.Fault) (i int, key string, ok bool) {
	_, err := fmt.Sscanf(f.Field, "fields[%d].%s", &i, &key)
	return i, key, err == nil
}

// placeInField reports whether f is of one of the flow's fields, and if so puts it at that field's line.
func (r *row) placeInField(f synth.Fault) bool {
	i, key, ok := fieldKey(f)
	if !ok {
		return false
	}
	layoutUnsure := r.isSpoilt("payload") || r.isSpoilt("fields") ||
		slices.ContainsFunc(r.fields[:i], func(e *row) bool { return e.isSpoilt("type") || e.isSpoilt("offset") })
	if field := r.fields[i]; !field.isSpoilt(key) && (key != "offset" || !layoutUnsure) {
		field.Get(key).Fault(strings.TrimPrefix(f.Cause, key+" "))
	}
	return true
}
