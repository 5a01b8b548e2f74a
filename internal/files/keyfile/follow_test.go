package keyfile

import (
	"maps"
	"testing"
)

func TestAKeyFollowsItsDevice(t *testing.T) {
	key := func(n byte, device EUI64) Entry { return Entry{Key: Key{n}, EUI64: device} }
	for name, c := range map[string]struct {
		keys     Keys
		was, now Devices
		want     Keys
	}{
		"a new key learns its device": {Keys{"a": key(1, 0)}, nil, Devices{"a": 10}, Keys{"a": key(1, 10)}},
		"renamed":                     {Keys{"a": key(1, 10)}, nil, Devices{"b": 10}, Keys{"b": key(1, 10)}},
		"renamed, with an old file":   {Keys{"a": key(1, 0)}, Devices{"a": 10}, Devices{"b": 10}, Keys{"b": key(1, 10)}},
		"swapped":                     {Keys{"a": key(1, 10), "b": key(2, 20)}, nil, Devices{"a": 20, "b": 10}, Keys{"a": key(2, 20), "b": key(1, 10)}},
		"a new device in its place":   {Keys{"a": key(1, 10)}, nil, Devices{"a": 11}, Keys{"a": key(1, 11)}},
		"not declared":                {Keys{"a": key(1, 10), "b": key(2, 0)}, nil, nil, Keys{"a": key(1, 10), "b": key(2, 0)}},
		"renamed and issued again":    {Keys{"a": key(1, 10), "b": key(2, 0)}, nil, Devices{"b": 10}, Keys{"b": key(2, 10)}},
		"its name is taken":           {Keys{"a": key(1, 10), "b": key(2, 20)}, nil, Devices{"b": 10}, Keys{"b": key(1, 10), "0000000000000014": key(2, 20)}},
		"its old name is used again":  {Keys{"a": key(1, 10)}, nil, Devices{"a": 11, "b": 10}, Keys{"b": key(1, 10)}},
	} {
		dir := t.TempDir()
		err := Replace(dir, c.keys)
		for range 2 {
			if err == nil {
				err = Follow(dir, c.was, c.now)
			}
			if got, loadErr := Load(dir); err != nil || loadErr != nil || !maps.Equal(got, c.want) {
				t.Errorf("%s: got %v, %v, %v", name, got, err, loadErr)
			}
		}
	}
}
