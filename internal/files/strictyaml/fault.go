package strictyaml

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/internal/files/printable"
)

// maxShown keeps the message of a file that is wrong throughout readable.
const maxShown = 200

// Fault is one thing wrong with a file.
type Fault struct {
	// File is set for a fault in a CSV file that the Error's file names.
	File string
	// Line counts from 1. It is 0 for a fault of the whole file.
	Line  int
	Cause string
}

// Error lists a file's faults in line order, and then those of its CSV files.
type Error struct {
	File   string
	Faults []Fault
}

// Error returns one "file:line: cause" line for each fault.
func (e *Error) Error() string {
	var lines []string
	for _, f := range e.Faults[:min(len(e.Faults), maxShown)] {
		place := cmp.Or(f.File, e.File)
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
	f := Fault{Line: line, Cause: cause}
	if d.parent != nil {
		f.File, d = d.name, d.parent
	}
	d.faults = append(d.faults, f)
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
	slices.SortStableFunc(faults, func(a, b Fault) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line)) })
	return &Error{File: d.name, Faults: faults}
}
