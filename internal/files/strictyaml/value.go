package strictyaml

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/recorp-net/recorp/internal/files/textfile"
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
	if v.InSheet() && v.node.Kind == yaml.ScalarNode {
		return v.cellList()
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

// Name is Scalar with accents composed, and with an unquoted 40.0 read as 40.
func (v Value) Name() (string, bool) {
	s, ok := v.Scalar("a name")
	if ok && v.node.Style == 0 {
		s = textfile.Whole(s)
	}
	return textfile.Name(s), ok
}

// Bool returns true or false, also spelled yes and no, on and off, 1 and 0, or
// as spreadsheets in some other languages save them.
func (v Value) Bool() (value, ok bool) {
	s, ok := v.Scalar("true or false")
	if !ok {
		return false, false
	}
	switch strings.ToLower(textfile.Whole(s)) {
	case "true", "yes", "on", "y", "1", "x", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "waar":
		return true, true
	case "false", "no", "off", "n", "0", "falsch", "nein", "faux", "non", "falso", "onwaar":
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
