package checkpoint

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// abandoned is how long a checkpoint goes unwritten before any agent removes it.
const abandoned = 10 * time.Minute

// place returns the directory for one agent's files, under the first runtime
// directory that is in memory and can be kept from other users.
func place(held string) (string, error) {
	held, err := filepath.Abs(held)
	if err != nil {
		return "", err
	}
	systemd, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":")
	for _, parent := range []string{systemd, os.Getenv("XDG_RUNTIME_DIR"), "/dev/shm"} {
		if parent == "" {
			continue
		}
		dir, fault := privateDir(parent)
		if err = errors.Join(err, fault); fault == nil {
			sweep(dir)
			return filepath.Join(dir, fmt.Sprintf("%.16x", sha256.Sum256([]byte(held)))), nil
		}
	}
	return "", err
}

func privateDir(parent string) (string, error) {
	var system unix.Statfs_t
	if err := unix.Statfs(parent, &system); err != nil {
		return "", fmt.Errorf("%s: %w", parent, err)
	}
	if kind := uint32(system.Type); kind != unix.TMPFS_MAGIC && kind != unix.RAMFS_MAGIC {
		return "", fmt.Errorf("%s is not in memory", parent)
	}
	dir := filepath.Join(parent, fmt.Sprint("recorp-resume-", os.Geteuid()))
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	var info unix.Stat_t
	if err := unix.Lstat(dir, &info); err != nil || info.Mode&(unix.S_IFMT|0o077) != unix.S_IFDIR || int(info.Uid) != os.Geteuid() {
		return "", fmt.Errorf("%s is not a directory of this user's alone", dir)
	}
	return dir, nil
}

// lockDir holds a directory until the file is closed or the process ends.
func lockDir(dir string) (*os.File, error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err = unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err == nil {
		// Its last holder may have removed it meanwhile.
		held, _ := f.Stat()
		if now, _ := os.Stat(dir); os.SameFile(held, now) {
			return f, nil
		}
	}
	return nil, errors.Join(fmt.Errorf("another agent holds %s", dir), f.Close())
}

// sweep removes the keys of agents that have stopped for good.
func sweep(dir string) {
	entries, _ := os.ReadDir(dir) // a save reports a fault
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		if info, err := e.Info(); err != nil || time.Since(info.ModTime()) < abandoned {
			continue
		}
		if lock, err := lockDir(path); err == nil {
			_, _ = os.RemoveAll(path), lock.Close() // it goes with the next boot at the latest
		}
	}
}
