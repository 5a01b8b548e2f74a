package strictyaml

import (
	"bytes"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// The limits on a file once its aliases are replaced by what they name.
const (
	maxValues        = 1_000_000
	maxExpandedBytes = 4 * MaxBytes
	maxDepth         = 32
)

// marks estimates a file's values from the signs between them. Parsing the
// densest file that fits in MaxBytes would take seconds.
func marks(text []byte) (n int) {
	for _, mark := range []string{",", "[", "{", ": ", ":\n", "- ", "-\n", "? ", "?\n"} {
		n += bytes.Count(text, []byte(mark))
	}
	return n
}

// expansion is how much of a file has been walked, aliases included.
type expansion struct{ values, bytes int }

// checkExpansion bounds the work of every later walk, and so also rules out an
// alias that contains itself.
func (d *Document) checkExpansion() {
	if fault := new(expansion).walk(d.root, 0); fault != nil {
		d.Fault(fault.Line, fault.Cause)
	}
}

func (e *expansion) walk(n *yaml.Node, depth int) *Fault {
	e.values++
	e.bytes += len(n.Value)
	switch {
	case depth > maxDepth:
		return &Fault{Line: n.Line, Cause: fmt.Sprintf("values nest more than %d deep, or an alias contains itself", maxDepth)}
	case e.values > maxValues || e.bytes > maxExpandedBytes:
		return &Fault{Line: n.Line, Cause: fmt.Sprintf("with its aliases expanded the file passes the limit of %d values or %d MiB",
			maxValues, maxExpandedBytes>>20)}
	case n.Kind == yaml.AliasNode:
		fault := e.walk(n.Alias, depth+1)
		if fault != nil {
			fault.Line = n.Line
		}
		return fault
	}
	for _, child := range n.Content {
		if fault := e.walk(child, depth+1); fault != nil {
			return fault
		}
	}
	return nil
}
