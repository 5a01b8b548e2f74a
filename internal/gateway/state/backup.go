package state

import (
	"errors"
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/slotclock"
)

// A restored ASN allows for the old gateway having run on since the backup. A
// Pi's clock may be wrong, so the time allowed is kept between these.
const leastLead, mostLead = 30 * 24 * time.Hour, 4 * 365 * 24 * time.Hour

// ErrOccupied is the error for a restore that would replace another network's state.
var ErrOccupied = errors.New("it already holds join keys or a network")

// Backup is all that a new gateway needs to take over the field nodes.
type Backup struct {
	Taken time.Time     `json:"taken"`
	ASN   slotclock.ASN `json:"asn"`
	Slot  time.Duration `json:"slot_ns"`
	Keys  keyfile.Keys  `json:"join_keys"`
	Mesh  Mesh          `json:"mesh"`
}

func (Backup) kind() string { return "backup" }

// Encode returns the backup's file, which holds secrets.
func (b Backup) Encode() ([]byte, error) { return encode(b) }

// ReadBackup reads a backup's file.
func ReadBackup(path string) (Backup, error) {
	file, err := readFile(path)
	if err != nil {
		return Backup{}, err
	}
	b, err := decode[Backup](file)
	if err == nil && b.Slot < time.Millisecond {
		err = errors.New("it has no slot length")
	}
	if err != nil {
		return Backup{}, fmt.Errorf("%s cannot be restored: %w", path, err)
	}
	return b, nil
}

// Restore puts a backup in the store. It fails with ErrOccupied unless it may
// replace what is there. If it is cut off, doing it again completes it.
func (s *Store) Restore(b Backup, replace bool, now time.Time) error {
	if keys, err := keyfile.Load(s.dir); !replace && (err != nil || len(keys) > 0 || s.Mesh.Network != nil) {
		return ErrOccupied
	}
	lead := min(max(2*now.Sub(b.Taken), leastLead), mostLead)
	if err := s.SaveCeiling(max(s.Ceiling, b.ASN+slotclock.ASN(lead/b.Slot))); err != nil {
		return err
	}
	if err := keyfile.Replace(s.dir, b.Keys); err != nil {
		return err
	}
	return s.SaveMesh(b.Mesh)
}
