package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/synth"
)

// EUI64 is a device's address. Its text form is 16 hex digits.
type EUI64 uint64

// MarshalText implements encoding.TextMarshaler.
func (e EUI64) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%016x", uint64(e)), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *EUI64) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 16, 64)
	if *e = EUI64(n); err != nil {
		return errors.New("want an EUI-64 of 16 hex digits")
	}
	return nil
}

// Devices gives the device of each of a network's field nodes, by name.
type Devices map[string]EUI64

// DevicesOf lists a network's devices.
func DevicesOf(n synth.Network) Devices {
	devices := Devices{}
	for _, node := range n.WithDefaults().Nodes {
		if node.Name != n.Gateway {
			devices[node.Name] = EUI64(mesh.Identity(node.Name, node.EUI64))
		}
	}
	return devices
}

// Following returns the keys with each under the name that its device has now. A
// key whose device is not there stays with its name, for the device that has taken
// its place. For a key that does not say whose it is, was says.
func (k Keys) Following(was, now Devices) Keys {
	nameOf := make(map[EUI64]string, len(now))
	for name, device := range now {
		nameOf[device] = name
	}
	deviceOf := func(name string) EUI64 { return cmp.Or(k[name].EUI64, was[name], now[name]) }
	// Those that stay come first, and of two for one device the later.
	names := slices.SortedFunc(maps.Keys(k), func(a, b string) int {
		moves := func(name string) int {
			if nameOf[deviceOf(name)] == name {
				return 0
			}
			return 1
		}
		return cmp.Or(moves(a)-moves(b), k[b].Issued.Compare(k[a].Issued), cmp.Compare(a, b))
	})
	followed := make(Keys, len(k))
	place := func(from, to string, device EUI64) bool {
		if _, taken := followed[to]; taken {
			return false
		}
		followed[to] = Entry{Key: k[from].Key, Issued: k[from].Issued, EUI64: device}
		return true
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		to, there := nameOf[deviceOf(name)]
		// A device's earlier key under a name that has gone must not come back when its later one is revoked.
		return there && (place(name, to, now[to]) || now[name] == 0)
	})
	for _, name := range names {
		if device := deviceOf(name); !place(name, name, cmp.Or(now[name], device)) {
			place(name, fmt.Sprintf("%016x", uint64(device)), device)
		}
	}
	return followed
}

// Follow applies Following to a state directory's keys. It writes only if that changes them.
func Follow(dir string, was, now Devices) error {
	if keys, err := Load(dir); err != nil || maps.Equal(keys, keys.Following(was, now)) {
		return err
	}
	return update(dir, func(stored Keys) error {
		followed := stored.Following(was, now)
		clear(stored)
		maps.Copy(stored, followed)
		return nil
	})
}
