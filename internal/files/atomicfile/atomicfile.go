// Package atomicfile replaces a file so that a crash or a power cut leaves all
// of the old contents or all of the new. What root writes goes to the owner
// of its directory. It knows nothing of what the contents are.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/recorp-net/recorp/internal/files/owner"
)

const tempPrefix = ".recorp-"

// IsTemporary reports whether a file's name is that of a write under way, or cut off.
func IsTemporary(name string) bool { return strings.HasPrefix(name, tempPrefix) }

// Write is for a path that the user chose. It follows symbolic links, and an
// existing file keeps its permissions and its owner.
func Write(path string, data []byte) error {
	mode, to := fs.FileMode(0o666), owner.Of(filepath.Dir(path))
	if old, err := os.Stat(path); err == nil {
		if !old.Mode().IsRegular() {
			return os.WriteFile(path, data, mode) // a pipe or a device must stay one
		}
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
		mode, to = old.Mode().Perm(), owner.Of(path)
	}
	return replace(path, data, mode, to)
}

// WriteSecret is for a secret at a path that the user chose. Only the file's owner can read it.
func WriteSecret(path string, data []byte) error {
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o600) // a pipe or a device must stay one
	}
	return WritePrivate(path, data)
}

// WritePrivate is for a service's state. Only the file's owner can read it, and
// root gives it to the directory's owner. A symbolic link is replaced, never
// followed, so that owner cannot steer root's write.
func WritePrivate(path string, data []byte) error {
	return replace(path, data, 0o600, owner.Of(filepath.Dir(path)))
}

func replace(path string, data []byte, mode fs.FileMode, to owner.Owner) error {
	temp, err := os.OpenFile(filepath.Join(filepath.Dir(path), tempPrefix+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err = to.Give(temp); err == nil {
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
