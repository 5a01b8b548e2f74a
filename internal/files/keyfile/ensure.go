package keyfile

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/files/owner"
)

// Ensure issues a key to each of the nodes that has none, all in one change. It
// returns every key, and the nodes whose keys are new. A renamed node keeps its key.
func Ensure(dir string, nodes []string, devices Devices) (keys Keys, issued []string, err error) {
	if err := Follow(dir, nil, devices); err != nil {
		return nil, nil, err
	}
	keyless := func(node string) bool { return keys[node].Key == Key{} }
	if keys, err = Load(dir); err != nil || !slices.ContainsFunc(nodes, keyless) {
		return keys, nil, err
	}
	if err := owner.MkdirAll(dir, 0o750); err != nil {
		return nil, nil, err
	}
	err = update(dir, func(stored Keys) error {
		keys = stored
		for _, node := range nodes {
			if keyless(node) {
				e := Entry{Issued: time.Now().UTC().Truncate(time.Second), EUI64: devices[node]}
				_, _ = rand.Read(e.Key[:]) // never fails
				keys[node], issued = e, append(issued, node)
			}
		}
		return nil
	})
	return keys, issued, err
}
