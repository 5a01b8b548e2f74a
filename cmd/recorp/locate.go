package main

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"github.com/recorp-net/recorp/internal/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// locate gives lines of the network file to the faults that show only when it
// is planned. It passes any other error, and nil, through.
func locate(err error, path string) error {
	faults, ok := errors.AsType[synth.Faults](err)
	if !ok {
		return err
	}
	if info, statErr := os.Stat(path); statErr != nil || !info.Mode().IsRegular() {
		return err // a pipe cannot be read again
	}
	located := &strictyaml.Error{File: path}
	doc, loadErr := strictyaml.Load(path)
	if loadErr != nil {
		return err
	}
	rows := map[string][]strictyaml.Value{}
	for _, f := range faults {
		if _, read := rows[f.Section]; !read {
			rows[f.Section], _ = valueOf(doc.Root(), f.Section).List()
		}
		row := doc.Root()
		if f.Index < len(rows[f.Section]) {
			row = rows[f.Section][f.Index]
		}
		located.Faults = append(located.Faults, strictyaml.Fault{Line: valueOf(row, f.Field).Line(), Cause: f.Field + ": " + f.Cause})
	}
	slices.SortStableFunc(located.Faults, func(a, b strictyaml.Fault) int { return cmp.Compare(a.Line, b.Line) })
	return located
}

// valueOf looks up one key. The others become faults that nobody asks for.
func valueOf(row strictyaml.Value, key string) strictyaml.Value {
	m, _ := row.Map(key)
	return m.Get(key)
}
