package synth

import (
	"fmt"
	"strings"
)

// Fault is one thing wrong with a network, placed as the network file has it.
type Fault struct {
	// Section is "nodes", "links" or "flows", or empty for the top level.
	Section string
	// Index is the item's place in its section, from 0.
	Index int
	// Field is the key in the network file.
	Field string
	// Cause says what is wrong. Names in it are quoted and escaped.
	Cause string
}

// String gives the place and the cause.
func (f Fault) String() string {
	if f.Section == "" {
		return f.Field + ": " + f.Cause
	}
	return fmt.Sprintf("%s[%d].%s: %s", f.Section, f.Index, f.Field, f.Cause)
}

// Faults is the error for a network that is wrong. It holds every fault found.
type Faults []Fault

// Error gives one fault a line.
func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.String()
	}
	return strings.Join(lines, "\n")
}

// place is where faults are being looked for.
type place struct {
	faults  *Faults
	section string
	index   int
}

func (p place) fault(field, cause string) {
	*p.faults = append(*p.faults, Fault{p.section, p.index, field, cause})
}

// name reports whether name is acceptable, and records a fault if not.
func (p place) name(field, name string) bool {
	cause := nameFault(name)
	if cause != "" {
		p.fault(field, cause)
	}
	return cause == ""
}

// chance records a fault unless q is a probability. Zero stands for a default.
func (p place) chance(field string, q float64) {
	if ok := q >= 0 && q <= 1; !ok {
		p.fault(field, fmt.Sprintf("%v is out of range: it must be above 0 and at most 1", q))
	}
}

// amount records a fault unless x is from 0 to most. Zero stands for a default.
func (p place) amount(field string, x, most float64) {
	if ok := x >= 0 && x <= most; !ok {
		p.fault(field, fmt.Sprintf("%v is out of range: it must be above 0 and at most %.0f", x, most))
	}
}
