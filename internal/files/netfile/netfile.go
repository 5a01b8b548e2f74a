// Package netfile reads and writes the network file. It owns the file's
// spelling and the lines of its faults; what makes a network sound is for synth
// to say. It knows nothing of plans or radios.
package netfile

import (
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// Load reads a network file and the CSV files that it names, and returns the
// network with its defaults applied and validated.
// Its error is a *strictyaml.Error that holds every fault.
func Load(path string) (synth.Network, error) {
	doc, err := strictyaml.Load(path)
	if err != nil {
		return synth.Network{}, err
	}
	return read(doc)
}

// Parse is Load for the contents of the file called name. It reads no other
// file, so it refuses a section that names one.
func Parse(data []byte, name string) (synth.Network, error) {
	doc, err := strictyaml.Parse(data, name)
	if err != nil {
		return synth.Network{}, err
	}
	return read(doc)
}

func read(doc *strictyaml.Document) (synth.Network, error) {
	r := newReader(doc)
	if r.readNetwork() {
		r.validate()
	}
	if err := doc.Err(); err != nil {
		return synth.Network{}, err
	}
	return r.network.WithDefaults(), nil
}
