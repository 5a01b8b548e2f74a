package netfile

import (
	"errors"
	"os"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// Locate gives files and lines to the synth.Faults of the network that was
// loaded from path. It passes any other error, and nil, through.
func Locate(err error, path string) error {
	faults, ok := errors.AsType[synth.Faults](err)
	if !ok || len(faults) == 0 {
		return err
	}
	if info, statErr := os.Stat(path); statErr != nil || !info.Mode().IsRegular() {
		return err // a pipe cannot be read again
	}
	doc, loadErr := strictyaml.Load(path)
	if loadErr != nil {
		return err
	}
	r := newReader(doc)
	if !r.readNetwork() || doc.Err() != nil {
		return err
	}
	for _, f := range faults {
		r.rowOf(f).Get(f.Field).Fault(f.Cause)
	}
	return doc.Err()
}
