// Package atomicfile replaces a file so that a crash or a power cut leaves all
// of the old contents or all of the new. It knows nothing of what they are.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

const tempPrefix = ".recorp-"

// IsTemporary reports whether a file's name is that of a write under way, or cut off.
func IsTemporary(name string) bool { return strings.HasPrefix(name, tempPrefix) }

// Write is for a path that the user chose. It follows symbolic links, and an
// existing file keeps its permissions.
func Write(path string, data []byte) error {
	mode := fs.FileMode(0o666)
	if old, err := os.Stat(path); err == nil {
		if !old.Mode().IsRegular() {
			return os.WriteFile(path, data, mode) // a pipe or a device must stay one
		}
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
		mode = old.Mode().Perm()
	}
	return replace(path, data, mode, func(*os.File) error { return nil })
}

// WriteSecret is for a secret at a path that the user chose. Only that user can read it.
func WriteSecret(path string, data []byte) error {
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o600) // a pipe or a device must stay one
	}
	return replace(path, data, 0o600, func(*os.File) error { return nil })
}

// WritePrivate is for a service's state. Only the file's owner can read it, and
// root gives it to the directory's owner. A symbolic link is replaced, never
// followed, so that owner cannot steer root's write.
func WritePrivate(path string, data []byte) error {
	return replace(path, data, 0o600, func(temp *os.File) error {
		if os.Geteuid() != 0 {
			return nil
		}
		var dir unix.Stat_t
		if err := unix.Stat(filepath.Dir(path), &dir); err != nil {
			return err
		}
		return temp.Chown(int(dir.Uid), int(dir.Gid))
	})
}

func replace(path string, data []byte, mode fs.FileMode, prepare func(*os.File) error) error {
	temp, err := os.OpenFile(filepath.Join(filepath.Dir(path), tempPrefix+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err = prepare(temp); err == nil {
		_, err = temp.Write(data)
	}
	if err = errors.Join(err, temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return syncDir(filepath.Dir(path))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
