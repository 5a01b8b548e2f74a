package strictyaml

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Value is a place in a file, which may be absent. Every getter returns false
// for an absent value, with no fault.
type Value struct {
	doc   *Document
	node  *yaml.Node
	label string
	line  int
}

// Present reports whether the file has the value.
func (v Value) Present() bool { return v.node != nil }

// Line returns the value's line, or that of the mapping which lacks it.
func (v Value) Line() int { return v.line }

// Fault records something wrong with the value, prefixed by its key.
func (v Value) Fault(cause string) { v.doc.Fault(v.line, v.label+": "+cause) }

// Want records that the value is not what the reader wants, and says what it is.
func (v Value) Want(what string) { v.Fault(fmt.Sprintf("want %s, found %s", what, describe(v.node))) }

func describe(n *yaml.Node) string {
	switch {
	case n == nil || isNull(n):
		return "nothing"
	case n.Kind == yaml.SequenceNode:
		return "a list"
	case n.Kind == yaml.MappingNode:
		return "keys and values"
	}
	return quote(n.Value)
}

func quote(s string) string {
	const most = 40
	if len(s) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return strconv.Quote(s)
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func (v Value) child(n *yaml.Node, label string, line int) Value {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	return Value{doc: v.doc, node: n, label: label, line: line}
}

// List returns a list's items. A key with nothing after it is an empty list.
func (v Value) List() ([]Value, bool) {
	if !v.Present() {
		return nil, false
	}
	if v.node.Kind != yaml.SequenceNode && !isNull(v.node) {
		v.Want("a list")
		return nil, false
	}
	items := make([]Value, len(v.node.Content))
	for i, n := range v.node.Content {
		items[i] = v.child(n, v.label, n.Line)
	}
	return items, true
}

// Scalar returns a single, non-empty value as it was written. Its fault says
// that the reader wants what.
func (v Value) Scalar(what string) (string, bool) {
	if !v.Present() {
		return "", false
	}
	if v.node.Kind != yaml.ScalarNode || isNull(v.node) || v.node.Value == "" {
		v.Want(what)
		return "", false
	}
	return v.node.Value, true
}

// Text returns a value as it was written, so 007 stays "007".
func (v Value) Text() (string, bool) { return v.Scalar("text") }

// Int returns a decimal whole number from low to high.
func (v Value) Int(low, high int) (int, bool) {
	what := fmt.Sprintf("a whole number from %d to %d", low, high)
	s, ok := v.Scalar(what)
	if !ok {
		return 0, false
	}
	n, err := strconv.Atoi(s)
	if err != nil || n < low || n > high {
		v.Want(what)
		return 0, false
	}
	return n, true
}

// Float returns a finite number.
func (v Value) Float() (float64, bool) {
	s, ok := v.Scalar("a number")
	if !ok {
		return 0, false
	}
	x, err := strconv.ParseFloat(s, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		v.Want("a number")
		return 0, false
	}
	return x, true
}

// Bool returns true or false, also spelled yes and no, or on and off.
func (v Value) Bool() (value, ok bool) {
	s, ok := v.Scalar("true or false")
	if !ok {
		return false, false
	}
	switch strings.ToLower(s) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	v.Want("true or false")
	return false, false
}

// Choice returns the index of the value among choices, in any letter case.
func (v Value) Choice(choices ...string) (int, bool) {
	what := "one of " + strings.Join(choices, ", ")
	s, ok := v.Scalar(what)
	if !ok {
		return 0, false
	}
	i := slices.IndexFunc(choices, func(c string) bool { return strings.EqualFold(c, s) })
	if i < 0 {
		v.Want(what)
		return 0, false
	}
	return i, true
}

// Duration returns a time of zero or more. All but zero need a unit.
func (v Value) Duration() (time.Duration, bool) {
	const what = "a time such as 500ms, 4s or 10m"
	s, ok := v.Scalar(what)
	if !ok {
		return 0, false
	}
	d, err := time.ParseDuration(joinUnits.ReplaceAllString(s, "$1$2"))
	switch {
	case err == nil && d >= 0:
		return d, true
	case err == nil:
		v.Fault(quote(s) + " is negative")
	case bareNumber.MatchString(s):
		v.Fault(fmt.Sprintf("%[1]s has no unit; write %[1]sms or %[1]ss", s))
	default:
		v.Want(what)
	}
	return 0, false
}

var (
	joinUnits  = regexp.MustCompile(`(\d) +(\pL)`)
	bareNumber = regexp.MustCompile(`^\d{1,18}(\.\d{1,18})?$`)
)
