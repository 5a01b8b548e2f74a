package netfile

import (
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// bindingKeys are the keys of a field that make up its binding.
var bindingKeys = []string{"input", "volts", "range", "pull", "output", "pwm", "invert", "safe", "timeout"}

type bindingRow struct {
	Input   string     `json:"input,omitempty" yaml:"input,omitempty"`
	Volts   []float64  `json:"volts,omitempty" yaml:"volts,omitempty"`
	Range   []float64  `json:"range,omitempty" yaml:"range,omitempty"`
	Pull    synth.Pull `json:"pull,omitempty" yaml:"pull,omitempty"`
	Output  string     `json:"output,omitempty" yaml:"output,omitempty"`
	PWM     []float64  `json:"pwm,omitempty" yaml:"pwm,omitempty"`
	Invert  bool       `json:"invert,omitempty" yaml:"invert,omitempty"`
	Safe    *float64   `json:"safe,omitempty" yaml:"safe,omitempty"`
	Timeout string     `json:"timeout,omitempty" yaml:"timeout,omitempty"`
}

func bindingRowOf(b synth.Binding) bindingRow {
	row := bindingRow{Input: b.Input, Pull: b.Pull, Output: b.Output, Invert: b.Invert, Safe: b.Safe}
	if b.HasRange() {
		row.Volts, row.Range = b.Volts[:], b.Range[:]
	}
	if b.HasPWM() {
		row.PWM = b.PWM[:]
	}
	if b.Timeout != 0 {
		row.Timeout = b.Timeout.String()
	}
	return row
}

func readBinding(r *row, t synth.FieldType) synth.Binding {
	b := synth.Binding{
		Input: get(r, "input", strictyaml.Value.Text), Volts: get(r, "volts", ends), Range: get(r, "range", ends),
		Pull: synth.Pull(get(r, "pull", pull)), Output: get(r, "output", strictyaml.Value.Text), PWM: get(r, "pwm", ends),
		Invert: get(r, "invert", strictyaml.Value.Bool), Timeout: get(r, "timeout", span),
	}
	value := strictyaml.Value.Float
	if t == synth.Bool {
		value = boolValue
	}
	if safe := get(r, "safe", value); r.Get("safe").Present() && !r.isSpoilt("safe") {
		b.Safe = &safe
	}
	return b
}

// boolValue reads true or false as a bool field's value.
func boolValue(v strictyaml.Value) (float64, bool) {
	on, ok := v.Bool()
	if on {
		return 1, ok
	}
	return 0, ok
}

func pull(v strictyaml.Value) (string, bool) {
	pulls := []string{string(synth.PullUp), string(synth.PullDown)}
	i, ok := v.Choice(pulls...)
	return pulls[i], ok
}

// ends refuses two zeros, which synth would take to mean that the key is absent.
func ends(v strictyaml.Value) (pair [2]float64, ok bool) {
	items, ok := v.List()
	if !ok {
		return pair, false
	}
	if len(items) != len(pair) {
		v.Fault("want two numbers, as [low, high]")
		return pair, false
	}
	low, lowOK := items[0].Float()
	high, highOK := items[1].Float()
	if ok = lowOK && highOK; ok && low == 0 && high == 0 {
		v.Fault("both ends are 0, and they must differ")
		return pair, false
	}
	return [2]float64{low, high}, ok
}

// placeBindings adds the faults of bindings, less those that may only follow from a fault already reported.
func (r *reader) placeBindings() {
	for _, f := range faultsIn(r.network.ValidateBindings()) {
		flow := r.rowOf(f)
		i, key, _ := fieldKey(f)
		field := flow.fields[i]
		unsure := slices.ContainsFunc(bindingKeys, field.isSpoilt) || field.isSpoilt("type") || field.isSpoilt("scale") ||
			flow.isSpoilt("from") || flow.isSpoilt("to") ||
			key == "timeout" && (flow.isSpoilt("period") || flow.isSpoilt("deadline"))
		if !unsure {
			field.Get(key).Fault(strings.TrimPrefix(f.Cause, key+" "))
		}
	}
}
