package netfile

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// row is a mapping in the file: the top level, or one node, link or flow. Its
// getters return zero for a key that is absent or spoilt.
type row struct {
	strictyaml.Map
	// spoilt lists the keys whose faults have been reported. What stands in for
	// their values is not the author's, so nothing more is said about them.
	spoilt []string
	// fields are the rows of a flow's fields.
	fields []*row
}

func (r *row) spoil(key string) { r.spoilt = append(r.spoilt, key) }

func (r *row) isSpoilt(key string) bool { return slices.Contains(r.spoilt, key) || r.Misspelt(key) }

// need spoils those of the keys that are missing.
func (r *row) need(keys ...string) {
	for _, key := range keys {
		if !r.Need(key).Present() {
			r.spoil(key)
		}
	}
}

// field is the type of a value in a row.
type field interface {
	string | bool | int | uint64 | float64 | [2]float64 | time.Duration | []string | []synth.Channel | []strictyaml.Value
}

// get parses a key's value, and spoils the key if that fails.
func get[F field](r *row, key string, parse func(strictyaml.Value) (F, bool)) (f F) {
	v := r.Get(key)
	if !v.Present() {
		return f
	}
	parsed, ok := parse(v)
	if !ok {
		r.spoil(key)
		return f
	}
	return parsed
}

func name(v strictyaml.Value) (string, bool) { return v.Name() }

func between(low, high int) func(strictyaml.Value) (int, bool) {
	return func(v strictyaml.Value) (int, bool) { return v.Int(low, high) }
}

// chance refuses zero, which synth would take to mean the default.
func chance(v strictyaml.Value) (float64, bool) {
	q, ok := v.Share()
	if ok && (q <= 0 || q > 1) {
		hint := ""
		if 1 < q && q <= 100 {
			hint = fmt.Sprintf("; for a percentage write %v%%", q)
		}
		v.Fault(fmt.Sprintf("%v is out of range: it must be above 0 and at most 1%s", q, hint))
		return 0, false
	}
	return q, ok
}

// span refuses zero, which synth would take to mean the default.
func span(v strictyaml.Value) (time.Duration, bool) {
	d, ok := v.Duration()
	if ok && d == 0 {
		v.Fault("must be longer than 0")
		return 0, false
	}
	return d, ok
}

// filledList refuses an empty list, which synth would take to mean the default.
func filledList(v strictyaml.Value) ([]strictyaml.Value, bool) {
	items, ok := v.List()
	if ok && len(items) == 0 {
		v.Fault("the list is empty; leave the key out to get the default")
		return nil, false
	}
	return items, ok
}

func names(v strictyaml.Value) ([]string, bool) {
	items, allOK := filledList(v)
	var list []string
	for _, item := range items {
		s, ok := name(item)
		list, allOK = append(list, s), allOK && ok
	}
	return list, allOK
}

func channels(v strictyaml.Value) ([]synth.Channel, bool) {
	const what = "a channel number"
	items, listed := filledList(v)
	var list []synth.Channel
	for _, item := range items {
		s, ok := item.Scalar(what)
		if c, err := strconv.ParseUint(s, 10, 8); err == nil {
			list = append(list, synth.Channel(c))
		} else if ok {
			item.Want(what)
		}
	}
	return list, listed
}
