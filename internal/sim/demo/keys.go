package demo

import (
	"errors"
	"fmt"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/synth"
)

// joinKeys returns the keys in a state directory, after issuing one to each of
// the newcomers that needs one and has none.
func joinKeys(dir string, n synth.Network, newcomers []synth.Node) (map[string][16]byte, error) {
	keys := map[string][16]byte{}
	if dir == "" {
		return keys, nil
	}
	load := func() (keyfile.Keys, error) {
		stored, err := keyfile.Load(dir)
		return stored.Following(nil, keyfile.DevicesOf(n)), err
	}
	stored, err := load()
	for _, node := range newcomers {
		if _, has := stored[node.Name]; has || err != nil || n.Unsecured || node.Name == n.Gateway {
			continue
		}
		// Another command may have issued it since.
		if _, err = keyfile.Issue(dir, node.Name, false); errors.Is(err, keyfile.ErrIssued) {
			err = nil
		}
	}
	if err == nil {
		stored, err = load()
	}
	if err != nil {
		return nil, fmt.Errorf("join keys: %w", err)
	}
	for name, e := range stored {
		keys[name] = e.Key
	}
	return keys, nil
}
