// Package sockpath says where control sockets are when nobody chose a place.
// It knows nothing of what is said on them.
package sockpath

import (
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// System is the socket of an agent with no state directory.
const System = "/run/recorp/recorp.sock"

// InStateDir returns the socket of an agent with a state directory.
func InStateDir(dir string) string { return filepath.Join(dir, "recorp.sock") }

// Demo returns the socket of this user's demo, which needs no privileges.
func Demo() string {
	dir := os.Getenv("XDG_RUNTIME_DIR")
	// After su or sudo the variable may name another user's directory.
	if !filepath.IsAbs(dir) || unix.Access(dir, unix.W_OK) != nil {
		dir = os.TempDir()
	}
	return filepath.Join(dir, fmt.Sprintf("recorp-demo-%d.sock", os.Getuid()))
}
