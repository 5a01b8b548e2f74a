// Package checkpoint keeps a gateway's checkpoint from one process to the next.
// It holds keys, so it is kept only in a file system in memory, and is tied to the
// kernel's boot. The package knows nothing of what else is in one.
package checkpoint

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
)

const (
	format               = 1
	stateFile, plansFile = "state.json", "plans.json"
	unfinished           = ".new"
)

// Uptime reads the clock that counts from the boot, through any suspend.
func Uptime() time.Duration {
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &ts) // fails only for an unknown clock
	return time.Duration(ts.Nano())
}

// bootID tells apart the clocks that Uptime may have read.
func bootID() (string, error) {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	// A container may have a clock of its own. A kernel that lacks this file offers none.
	offsets, _ := os.ReadFile("/proc/self/timens_offsets")
	return string(id) + string(offsets), err
}

type content interface {
	gateway.Checkpoint | manager.Plans
}

// file is the form of both files.
type file[C content] struct {
	Format int    `json:"format"`
	Boot   string `json:"boot"`
	// Pair is the same in two files that belong together.
	Pair string `json:"pair"`
	Data *C     `json:"data"`
}

// Keeper holds one agent's checkpoint. It is not safe for concurrent use.
type Keeper struct {
	dir, boot string
	lock      *os.File
	// plans is what the plans file holds, under pair.
	plans *manager.Plans
	pair  string
	// empty is set while there are known to be no files.
	empty bool
}

// Open returns the keeper of the agent that is known by a path, such as its state
// directory. It fails while another has it, as two must never go on under one key.
func Open(held string) (*Keeper, error) {
	boot, err := bootID()
	if err != nil {
		return nil, err
	}
	dir, err := place(held)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nil, err
	}
	lock, err := lockDir(dir)
	return &Keeper{dir: dir, boot: boot, lock: lock}, err
}

// Close lets the next agent have the checkpoint.
func (k *Keeper) Close() error {
	_ = os.Remove(k.dir) // it goes only if it is empty
	return k.lock.Close()
}

// Load returns nil if there is no checkpoint.
func (k *Keeper) Load() (*gateway.Checkpoint, error) {
	state, err := os.ReadFile(filepath.Join(k.dir, stateFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	// A crash in the middle of a save leaves the state's plans under their new name.
	var c *gateway.Checkpoint
	for _, name := range []string{plansFile + unfinished, plansFile} {
		if plans, readErr := os.ReadFile(filepath.Join(k.dir, name)); c == nil && state != nil {
			if c, err = decode(state, plans, k.boot); readErr != nil {
				err = readErr
			}
		}
	}
	return c, err
}

func decode(stateData, plansData []byte, boot string) (*gateway.Checkpoint, error) {
	var (
		state file[gateway.Checkpoint]
		plans file[manager.Plans]
	)
	err := errors.Join(json.Unmarshal(stateData, &state), json.Unmarshal(plansData, &plans))
	switch {
	case state.Format > format:
		return nil, fmt.Errorf("the checkpoint is from a newer recorp, with format %d", state.Format)
	case err != nil:
		return nil, fmt.Errorf("the checkpoint is damaged: %w", err)
	case state.Format != format || plans.Format != format || state.Data == nil || plans.Data == nil || state.Pair != plans.Pair:
		return nil, errors.New("the checkpoint is not whole")
	case state.Boot != boot:
		return nil, errors.New("the checkpoint is from another boot")
	}
	state.Data.Plans = plans.Data
	return state.Data, nil
}

// Save replaces the checkpoint, or removes it if c is nil. If it fails it leaves
// none, since an old one may lack what nodes have been told since.
func (k *Keeper) Save(c *gateway.Checkpoint) (err error) {
	if c != nil {
		if k.empty, err = false, k.write(c); err == nil {
			return nil
		}
	}
	if !k.empty {
		removal := errors.Join(os.RemoveAll(filepath.Join(k.dir, stateFile)), k.removeRest())
		k.plans, k.empty, err = nil, removal == nil, errors.Join(err, removal)
	}
	return err
}

// removeRest leaves the directory, which is the lock.
func (k *Keeper) removeRest() (err error) {
	for _, name := range []string{plansFile, plansFile + unfinished, stateFile + unfinished} {
		err = errors.Join(err, os.RemoveAll(filepath.Join(k.dir, name)))
	}
	return err
}

// write leaves a whole checkpoint at every moment. It needs no sync, as the files are in memory.
func (k *Keeper) write(c *gateway.Checkpoint) error {
	state, plans := filepath.Join(k.dir, stateFile), filepath.Join(k.dir, plansFile)
	changed := c.Plans != k.plans
	if changed {
		k.plans, k.pair = c.Plans, rand.Text()
		if err := writeFile(k, plans+unfinished, c.Plans); err != nil {
			return err
		}
	}
	if err := writeFile(k, state+unfinished, c); err != nil {
		return err
	}
	if err := os.Rename(state+unfinished, state); err != nil || !changed {
		return err
	}
	return os.Rename(plans+unfinished, plans)
}

func writeFile[C content](k *Keeper, path string, c *C) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(f).Encode(file[C]{format, k.boot, k.pair, c}), f.Close())
}
