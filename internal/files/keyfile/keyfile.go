// Package keyfile owns the file of join keys in the agent's state directory. It
// knows nothing of how keys are used.
package keyfile

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/files/atomicfile"
	"github.com/recorp-net/recorp/internal/files/owner"
)

const (
	format   = 1
	maxBytes = 4 << 20
)

// Key is a join key. Its text form is 32 hex digits.
type Key [16]byte

// MarshalText implements encoding.TextMarshaler.
func (k Key) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler. Its error does not repeat the text.
func (k *Key) UnmarshalText(text []byte) error {
	b, err := hex.AppendDecode(nil, text)
	if err != nil || len(b) != len(k) {
		return errors.New("want a key of 32 hex digits")
	}
	if *k = Key(b); *k == (Key{}) {
		return errors.New("a key of all zeros is public")
	}
	return nil
}

// Entry is a node's key.
type Entry struct {
	Key    Key       `json:"key"`
	Issued time.Time `json:"issued"`
	// EUI64 is its device's, once that is known.
	EUI64 EUI64 `json:"eui64,omitempty"`
}

// Keys are by node name.
type Keys map[string]Entry

type file struct {
	Format int  `json:"format"`
	Keys   Keys `json:"keys"`
}

// The errors for a change that does not suit the keys that there are.
var (
	ErrIssued = errors.New("it has a join key already")
	ErrNoKey  = errors.New("it has no join key")
)

// Path returns the key file of a state directory.
func Path(dir string) string { return filepath.Join(dir, "join-keys.json") }

// Load returns a state directory's keys, which are none if it has no key file.
func Load(dir string) (Keys, error) {
	// Without O_NONBLOCK a pipe in the file's place would hang its reader.
	f, err := os.OpenFile(Path(dir), os.O_RDONLY|unix.O_NONBLOCK, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Keys{}, nil
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w; run as root or as the state directory's owner", err)
	case err != nil:
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, maxBytes))
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, err
	}
	keys, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be used: %w; restore it, or move it away and issue the keys again", Path(dir), err)
	}
	return keys, nil
}

func parse(data []byte) (Keys, error) {
	var f file
	switch err := json.Unmarshal(data, &f); {
	case f.Format > format:
		return nil, fmt.Errorf("it has format %d, from a newer recorp", f.Format)
	case err != nil:
		return nil, err
	case f.Format != format || f.Keys == nil:
		return nil, errors.New("it is no key file")
	}
	for node, e := range f.Keys {
		if e.Key == (Key{}) {
			return nil, fmt.Errorf("node %q lacks its key", node)
		}
	}
	return f.Keys, nil
}

// Issue stores a random key for a node, as Store does, and returns it.
func Issue(dir, node string, replace bool) (Key, error) {
	var key Key
	_, _ = rand.Read(key[:]) // never fails
	return key, Store(dir, node, key, replace)
}

// Store gives a node a key, creating the directory if it is missing. It fails
// with ErrIssued unless it may replace a key that is there.
func Store(dir, node string, key Key, replace bool) error {
	if err := owner.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	return update(dir, func(keys Keys) error {
		if _, ok := keys[node]; ok && !replace {
			return ErrIssued
		}
		keys[node] = Entry{Key: key, Issued: time.Now().UTC().Truncate(time.Second)}
		return nil
	})
}

// Revoke removes a node's key, or fails with ErrNoKey.
func Revoke(dir, node string) error {
	return update(dir, func(keys Keys) error {
		if _, ok := keys[node]; !ok {
			return ErrNoKey
		}
		delete(keys, node)
		return nil
	})
}

// Replace stores keys in place of all that there are. A damaged key file is an
// error, and stays.
func Replace(dir string, keys Keys) error {
	return update(dir, func(stored Keys) error {
		clear(stored)
		maps.Copy(stored, keys)
		return nil
	})
}

// update locks the directory itself, so that two commands cannot lose each other's change.
func update(dir string, change func(Keys) error) (err error) {
	lock, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return fmt.Errorf("locking %s: %w", dir, err)
	}
	keys, err := Load(dir)
	if err != nil {
		return err
	}
	if err := change(keys); err != nil {
		return err
	}
	data, err := json.MarshalIndent(file{Format: format, Keys: keys}, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WritePrivate(Path(dir), append(data, '\n'))
}
