package strictyaml

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/internal/printable"
)

// maxShown keeps the message of a file that is wrong throughout readable.
const maxShown = 200

// Fault is one thing wrong with a file.
type Fault struct {
	// Line counts from 1. It is 0 for a fault of the whole file.
	Line  int
	Cause string
}

// Error lists a file's faults in line order.
type Error struct {
	File   string
	Faults []Fault
}

// Error returns one "file:line: cause" line for each fault.
func (e *Error) Error() string {
	var lines []string
	for _, f := range e.Faults[:min(len(e.Faults), maxShown)] {
		place := e.File
		if f.Line > 0 {
			place += ":" + strconv.Itoa(f.Line)
		}
		lines = append(lines, printable.Line(place+": "+f.Cause))
	}
	if more := len(e.Faults) - maxShown; more > 0 {
		lines = append(lines, fmt.Sprintf("%s: and %d more faults", printable.Line(e.File), more))
	}
	return strings.Join(lines, "\n")
}

// Fault records something wrong on a line.
func (d *Document) Fault(line int, cause string) {
	d.faults = append(d.faults, Fault{line, cause})
}

// Err returns the faults recorded so far as an *Error, or nil. A fault that
// was reached through several aliases appears once.
func (d *Document) Err() error {
	if len(d.faults) == 0 {
		return nil
	}
	seen := make(map[Fault]bool)
	faults := slices.DeleteFunc(slices.Clone(d.faults), func(f Fault) bool {
		repeat := seen[f]
		seen[f] = true
		return repeat
	})
	slices.SortStableFunc(faults, func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	return &Error{File: d.name, Faults: faults}
}
