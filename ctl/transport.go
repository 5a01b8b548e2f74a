package ctl

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const (
	// maxSocketPath is what fits in Linux's sockaddr_un.
	maxSocketPath = 107
	dialTimeout   = time.Second
)

// ErrNoAgent means that nothing listens on a socket.
var ErrNoAgent = errors.New("no agent is running")

// Listen creates the socket at path, open to its owner and group, and any
// missing directories. It replaces a socket that a dead agent left, but neither
// a live one nor any other file. Closing the listener removes the socket.
func Listen(path string) (net.Listener, error) {
	if err := checkLength(path); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, err
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	l, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o660); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func checkLength(path string) error {
	if len(path) > maxSocketPath {
		return fmt.Errorf("%s is longer than the %d bytes that a socket's path may have", path, maxSocketPath)
	}
	return nil
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket; move it or choose another path", path)
	}
	conn, err := dial(context.Background(), path)
	switch {
	case err == nil:
		return errors.Join(fmt.Errorf("another agent answers at %s; stop it or choose another path", path), conn.Close())
	case errors.Is(err, ErrNoAgent):
		return os.Remove(path)
	}
	return err
}

func dial(ctx context.Context, path string) (net.Conn, error) {
	if err := checkLength(path); err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, "unix", path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w at %s", ErrNoAgent, path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w at %s; run as the agent's user or join its group", fs.ErrPermission, path)
	}
	return conn, err
}
