// Package state owns the agent's state directory: its lock, the ASN ceiling, what
// the mesh has learned, and backups of them with the join keys. Every file is
// versioned, checksummed, replaced atomically and synced. It knows nothing of
// when to write.
package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/files/atomicfile"
	"github.com/recorp-net/recorp/internal/files/owner"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const meshFile = "mesh.json"

// The ceiling is kept twice, since nothing else can say where the ASN was.
var ceilingFiles = [...]string{"asn.json", "asn-copy.json"}

// ceiling is an ASN that no run has reached.
type ceiling struct {
	ASN slotclock.ASN `json:"asn"`
}

// The file format calls it a lease.
func (ceiling) kind() string { return "lease" }

// Mesh is what the agent has learned, and what last ran.
type Mesh struct {
	// Network is the last good network, as a network file in JSON.
	Network json.RawMessage `json:"network,omitempty"`
	// Addresses lists the nodes by short address, with "" for one not in use.
	Addresses []string      `json:"addresses"`
	Learned   []Link        `json:"learned_links"`
	Policy    *synth.Policy `json:"policy,omitempty"`
}

func (Mesh) kind() string { return "mesh" }

// Link is a link that the mesh found for itself.
type Link struct {
	A       string  `json:"a"`
	B       string  `json:"b"`
	Quality float64 `json:"quality"`
}

// Store is a state directory that this process alone holds. It is not safe for concurrent use.
type Store struct {
	// Ceiling is where the ASN may start.
	Ceiling slotclock.ASN
	Mesh    Mesh
	// Damage has a sentence for each file that Open had to set aside.
	Damage []string

	dir  string
	lock *os.File
	// written is the mesh file as it stands.
	written []byte
}

// Open locks and reads a directory, creating it if it is missing. A damaged file
// is renamed and told of. One that cannot be read, or is from a newer release, is an error.
// A disk that takes no writes is none, though it may leave the directory unlocked.
func Open(dir string) (*Store, error) {
	lock, err := lockDir(dir)
	if err != nil && !Unwritable(err) {
		return nil, err
	}
	s := &Store{dir: dir, lock: lock}
	s.sweep()
	s.Mesh, err = load[Mesh](s, meshFile)
	for _, name := range ceilingFiles {
		l, ceilingErr := load[ceiling](s, name)
		s.Ceiling, err = max(s.Ceiling, l.ASN), errors.Join(err, ceilingErr)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close gives up the lock.
func (s *Store) Close() error {
	if s.lock == nil {
		return nil
	}
	return s.lock.Close()
}

// Unwritable reports whether an error is that of a disk which is read-only, full or failing.
func Unwritable(err error) bool {
	return errors.Is(err, unix.EROFS) || errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) || errors.Is(err, unix.EIO)
}

func load[C content](s *Store, name string) (c C, err error) {
	path := filepath.Join(s.dir, name)
	file, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return c, nil
	} else if err != nil {
		return c, err
	}
	c, damage := decode[C](file)
	if damage == nil {
		return c, nil
	}
	if errors.Is(damage, errNewer) {
		return c, fmt.Errorf("%s: %w; install that release again", path, damage)
	}
	kept := fmt.Sprintf("%s.damaged-%.8s", path, checksum(file))
	if err := os.Rename(path, kept); Unwritable(err) {
		kept = path
	} else if err != nil {
		return c, err
	}
	s.Damage = append(s.Damage, fmt.Sprintf("%s was damaged (%v), and is kept as %s", path, damage, filepath.Base(kept)))
	return c, nil
}

// sweep removes the halves of writes that a crash cut off.
func (s *Store) sweep() {
	entries, _ := os.ReadDir(s.dir) // load reports a fault
	for _, e := range entries {
		// A young one may be a key command's.
		if info, err := e.Info(); err == nil && atomicfile.IsTemporary(e.Name()) && time.Since(info.ModTime()).Abs() > time.Minute {
			_ = os.Remove(filepath.Join(s.dir, e.Name())) // it only takes space
		}
	}
}

// SaveCeiling promises that the next run starts at asn or later.
func (s *Store) SaveCeiling(asn slotclock.ASN) error {
	file, err := encode(ceiling{asn})
	for _, name := range ceilingFiles {
		if err == nil {
			err = atomicfile.WritePrivate(filepath.Join(s.dir, name), file)
		}
	}
	if err == nil {
		s.Ceiling = asn
	}
	return err
}

// SaveMesh stores m, unless this Store has just done so.
func (s *Store) SaveMesh(m Mesh) error {
	file, err := encode(m)
	if err != nil || bytes.Equal(file, s.written) {
		return err
	}
	if err := atomicfile.WritePrivate(filepath.Join(s.dir, meshFile), file); err != nil {
		return err
	}
	s.Mesh, s.written = m, file
	return nil
}

// lockDir holds the directory until the file is closed or the process ends, so
// a crash leaves nothing to clean up.
func lockDir(dir string) (*os.File, error) {
	if err := owner.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	// Read-only, so that it opens on a card that has become so.
	f, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_RDONLY|os.O_CREATE|unix.O_NOFOLLOW, 0o644)
	if err != nil {
		return nil, err
	}
	if err := owner.Of(dir).Give(f); err != nil && !Unwritable(err) {
		return nil, errors.Join(err, f.Close())
	}
	switch err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); {
	case errors.Is(err, unix.EWOULDBLOCK):
		return nil, errors.Join(fmt.Errorf("another agent is using %s; stop it or choose another directory", dir), f.Close())
	case err != nil:
		return nil, errors.Join(fmt.Errorf("locking %s: %w", f.Name(), err), f.Close())
	}
	return f, nil
}
