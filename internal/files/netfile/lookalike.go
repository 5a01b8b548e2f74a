package netfile

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// checkLookalikes faults the end of a link that is a node only by a slip of
// case, width, spacing or a last full stop. Routes would quietly lose the link.
func (r *reader) checkLookalikes() {
	known, byLook := make(map[string]bool), make(map[string]string)
	add := func(name string) (twin string) {
		if name == "" || known[name] {
			return ""
		}
		look := strings.ToLower(strings.Join(strings.Fields(strings.TrimSuffix(norm.NFKC.String(name), ".")), " "))
		twin, known[name] = byLook[look], true
		if twin == "" {
			byLook[look] = name
		}
		return twin
	}
	add(r.network.Gateway)
	for _, node := range r.network.Nodes {
		add(node.Name)
	}
	check := func(row *row, key, name string) {
		if twin := add(name); twin != "" {
			r.unsure = true
			row.Get(key).Fault(fmt.Sprintf("%q looks like node %q; spell them alike, or list both under nodes if they are two", name, twin))
		}
	}
	for i, l := range r.network.Links {
		check(r.rows["links"][i], "a", l.A)
		check(r.rows["links"][i], "b", l.B)
	}
}
