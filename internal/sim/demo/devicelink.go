package demo

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// deviceLink is a symbolic link to a pty, at the path where a host looks for its radio.
//
// A hidden file beside it is locked for as long as the plant runs, and holds the
// link's target. So the next plant can tell the link of one that was killed from
// that of one that runs, and from anything else.
type deviceLink struct {
	path   string
	claim  *os.File
	target string
}

// claimLink reserves a path, and removes the link that a killed plant left there.
func claimLink(path string) (*deviceLink, error) {
	claimPath := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".plant")
	if _, err := os.Lstat(claimPath); err != nil && exists(path) {
		return nil, taken(path)
	}
	claim, err := openClaim(claimPath)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, fmt.Errorf("another plant runs at %s; stop it or choose another path", path)
	} else if err != nil {
		return nil, fmt.Errorf("cannot make a port at %s: %w; choose a path that this user may write", path, err)
	}
	l := &deviceLink{path: path, claim: claim}
	target, err := io.ReadAll(io.LimitReader(claim, unix.PathMax))
	if l.target = strings.TrimSpace(string(target)); err == nil {
		err = l.unlink()
	}
	if err == nil && exists(path) {
		err = taken(path)
	}
	if err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

func openClaim(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, err
	}
	claim, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(claim.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, errors.Join(err, claim.Close())
	}
	return claim, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func taken(path string) error {
	return SiteError{fmt.Errorf("%s exists; the plant did not make it, and will not replace it, so choose a path that is free", path)}
}

// point makes the link. It fails if something has taken the path meanwhile.
func (l *deviceLink) point(pty string) error {
	l.target = pty
	if err := l.claim.Truncate(0); err != nil {
		return err
	}
	if _, err := l.claim.WriteAt([]byte(pty+"\n"), 0); err != nil {
		return err
	}
	return os.Symlink(pty, l.path)
}

// unlink removes the link only if it is still the plant's.
func (l *deviceLink) unlink() error {
	if target, _ := os.Readlink(l.path); target == "" || target != l.target {
		return nil
	}
	return os.Remove(l.path)
}

func (l *deviceLink) close() error {
	return errors.Join(l.unlink(), removeIfThere(l.claim.Name()), l.claim.Close())
}

func removeIfThere(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
