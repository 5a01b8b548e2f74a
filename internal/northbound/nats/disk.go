package nats

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/files/owner"
)

// probeBytes is more than JetStream writes to open a stream.
const probeBytes = 64 << 10

// usable says why the store cannot be opened now: the disk is read-only or full, or a file is
// another user's. The server would take any of these for damage. It reads no file's contents.
func usable(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err == nil {
			if err = unix.Faccessat(unix.AT_FDCWD, path, unix.R_OK|unix.W_OK, unix.AT_EACCESS); err != nil {
				err = &fs.PathError{Op: "access", Path: path, Err: err}
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	if err == nil {
		probe := filepath.Join(dir, "probe")
		_ = os.Remove(probe) // a crash may have left one
		var f *os.File
		if f, err = os.OpenFile(probe, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
			_, err = f.Write(make([]byte, probeBytes))
			err = errors.Join(err, f.Close(), os.Remove(probe))
		}
	}
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; give %s to the agent's user with chown -R", err, dir)
	}
	return err
}

// keepOwner gives the store's files to the owner of the state directory, if root made them.
func keepOwner(dir string) error {
	if dir == "" {
		return nil
	}
	return owner.Of(filepath.Dir(dir)).GiveTree(filepath.Dir(dir), filepath.Base(dir))
}
