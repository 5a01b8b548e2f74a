package owner_test

import (
	"errors"
	"os"
	"syscall"
	"testing"

	"github.com/recorp-net/recorp/internal/files/atomicfile"
	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/owner"
)

const service, other = 54321, 54322

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func serviceDir(t *testing.T) string {
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away")
	}
	dir := t.TempDir()
	must(t, os.Chown(dir, service, service))
	return dir
}

func wantOwner(t *testing.T, id uint32, paths ...string) {
	t.Helper()
	for _, path := range paths {
		var stat syscall.Stat_t
		if must(t, syscall.Stat(path, &stat)); stat.Uid != id || stat.Gid != id {
			t.Errorf("%s belongs to %d:%d, want %d", path, stat.Uid, stat.Gid, id)
		}
	}
}

func TestWhatRootWritesTakesTheDirectorysOwner(t *testing.T) {
	dir := serviceDir(t)
	must(t, os.WriteFile(dir+"/old", nil, 0o600), os.Chown(dir+"/old", other, other))
	_, err := keyfile.Issue(dir+"/a/state", "pump", false)
	must(t, err, atomicfile.Write(dir+"/old", nil), atomicfile.Write(dir+"/new", nil),
		atomicfile.WriteSecret(dir+"/secret", nil), atomicfile.WritePrivate(dir+"/private", nil))
	wantOwner(t, service, dir+"/new", dir+"/secret", dir+"/private", dir+"/a", dir+"/a/state", keyfile.Path(dir+"/a/state"))
	wantOwner(t, other, dir+"/old")
}

func TestATreeIsGivenWithoutWhatItLinksTo(t *testing.T) {
	dir, outside := serviceDir(t), t.TempDir()
	must(t, os.MkdirAll(dir+"/tree/a", 0o700), os.WriteFile(dir+"/tree/a/file", nil, 0o600),
		os.WriteFile(outside+"/soft", nil, 0o600), os.Symlink(outside+"/soft", dir+"/tree/soft"),
		os.WriteFile(outside+"/hard", nil, 0o600), os.Link(outside+"/hard", dir+"/tree/hard"))
	must(t, owner.Of(dir).GiveTree(dir, "tree"), owner.Of(dir).GiveTree(dir, "missing"))
	wantOwner(t, service, dir+"/tree", dir+"/tree/a", dir+"/tree/a/file")
	wantOwner(t, 0, outside+"/soft", outside+"/hard")
}
