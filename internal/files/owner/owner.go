// Package owner gives what root writes to the user whose directory it is in, so
// that one run under sudo does not lock a service out of its own files. It does
// nothing for any other user, and knows nothing of what the files hold.
package owner

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Owner is a user and a group. The zero value gives nothing away.
type Owner struct {
	uid, gid int
	known    bool
}

// Of returns the owner of a path. It returns the zero Owner unless this process is root's and the path exists.
func Of(path string) Owner {
	if os.Geteuid() != 0 {
		return Owner{}
	}
	info, err := os.Stat(path)
	if err != nil {
		return Owner{}
	}
	return of(info)
}

func of(info fs.FileInfo) Owner {
	stat := info.Sys().(*syscall.Stat_t)
	return Owner{uid: int(stat.Uid), gid: int(stat.Gid), known: true}
}

// IsOther reports whether this process's new files would belong to another user than o.
func (o Owner) IsOther() bool { return o.known && o.uid != 0 }

// Give hands over an open file.
func (o Owner) Give(f *os.File) error {
	info, err := f.Stat()
	if err != nil || !o.known || of(info) == o {
		return err
	}
	return unlessUnsupported(f.Chown(o.uid, o.gid))
}

// GiveTree hands over an entry of dir and all that is under it. It follows no
// link out of dir and skips files with a second name, so that dir's owner cannot
// have root give away a file from elsewhere. Files may come and go meanwhile.
func (o Owner) GiveTree(dir, name string) error {
	if !o.IsOther() {
		return nil
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	err = fs.WalkDir(root.FS(), name, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.IsDir() || entry.Type().IsRegular()) {
			err = o.giveEntry(root, path)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	return errors.Join(err, root.Close())
}

// giveEntry judges the open file, which cannot be swapped as a name can.
func (o Owner) giveEntry(root *os.Root, path string) error {
	f, err := root.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil && (info.IsDir() || info.Sys().(*syscall.Stat_t).Nlink == 1) {
		err = o.Give(f)
	}
	return errors.Join(err, f.Close())
}

// MkdirAll is os.MkdirAll, but the new directories take the owner of the one that they are made in.
func MkdirAll(path string, mode fs.FileMode) error {
	path = filepath.Clean(path)
	first := ""
	for dir := path; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		first = dir
	}
	if err := os.MkdirAll(path, mode); err != nil || first == "" {
		return err
	}
	return Of(filepath.Dir(first)).GiveTree(filepath.Dir(first), filepath.Base(first))
}

// unlessUnsupported forgives a file system on which even root cannot give a file away, such as FAT.
func unlessUnsupported(err error) error {
	if errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
