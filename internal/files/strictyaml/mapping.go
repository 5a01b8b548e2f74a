package strictyaml

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Map is a mapping whose keys have been checked.
type Map struct {
	self Value
	keys []string
	// values[i] belongs to keys[i].
	values []Value
	// misspelt[i] is set if an unknown key was taken to mean keys[i].
	misspelt []bool
}

// Map returns a mapping that may hold the given keys, and records a fault for
// each unknown or repeated one. Merge keys (<<) work.
func (v Value) Map(keys ...string) (Map, bool) {
	m := Map{self: v, keys: keys, values: make([]Value, len(keys)), misspelt: make([]bool, len(keys))}
	return m, v.Present() && m.add(v)
}

// add takes from v the keys that m does not have yet.
func (m Map) add(v Value) bool {
	if v.node.Kind != yaml.MappingNode {
		v.Want("keys and values (" + strings.Join(m.keys, ", ") + ")")
		return false
	}
	firstLine := make([]int, len(m.keys))
	var merges []Value
	for pair := range slices.Chunk(v.node.Content, 2) {
		key := pair[0]
		value := v.child(pair[1], key.Value, key.Line)
		switch i := slices.Index(m.keys, key.Value); {
		case key.ShortTag() == "!!merge":
			merges = append(merges, value)
		case i < 0:
			m.unknown(key)
		case firstLine[i] > 0:
			v.doc.Fault(key.Line, fmt.Sprintf("duplicate key %q, first given on line %d", key.Value, firstLine[i]))
		default:
			firstLine[i] = key.Line
			if !m.values[i].Present() {
				m.values[i] = value
			}
		}
	}
	for _, source := range merges {
		m.merge(source)
	}
	return true
}

func (m Map) merge(source Value) {
	sources := []Value{source}
	if source.node.Kind == yaml.SequenceNode {
		sources, _ = source.List()
	}
	for _, s := range sources {
		m.add(s)
	}
}

func (m Map) unknown(key *yaml.Node) {
	hint := "the keys here are " + strings.Join(m.keys, ", ")
	if i, ok := nearest(key.Value, m.keys); ok {
		m.misspelt[i] = true
		hint = fmt.Sprintf("did you mean %q?", m.keys[i])
	} else if key.Value != "" && '0' <= key.Value[0] && key.Value[0] <= '9' {
		hint = "a comma between braces ends a value, so write a decimal point"
	}
	m.self.doc.Fault(key.Line, fmt.Sprintf("unknown key %s; %s", describe(key), hint))
}

// Get returns a key's value, which may be absent.
func (m Map) Get(key string) Value {
	if i := slices.Index(m.keys, key); i >= 0 && m.values[i].Present() {
		return m.values[i]
	}
	return Value{doc: m.self.doc, label: key, line: m.self.line}
}

// Need is Get for a key that must be there. A key that was already reported as
// misspelt is not reported again.
func (m Map) Need(key string) Value {
	v := m.Get(key)
	if !v.Present() && !m.Misspelt(key) {
		if v.InSheet() && m.self.node == nil {
			v.Fault("the cell is empty")
		} else {
			m.self.Fault(fmt.Sprintf("missing key %q", key))
		}
	}
	return v
}

// Misspelt reports whether key is absent and an unknown key seemed to mean it.
// The file's author then did not ask for the default.
func (m Map) Misspelt(key string) bool {
	i := slices.Index(m.keys, key)
	return i >= 0 && m.misspelt[i] && !m.values[i].Present()
}

// IsMap reports whether the value is a mapping.
func (v Value) IsMap() bool { return v.Present() && v.node.Kind == yaml.MappingNode }
