package keyfile

import (
	"os"
	"strconv"
	"sync"
	"syscall"
	"testing"
)

const sound = `{"format": 1, "keys": {"pump": {"key": "000102030405060708090a0b0c0d0e0f", "issued": "2026-01-01T00:00:00Z"}}}`

func TestCommandsAtOnceLoseNoKey(t *testing.T) {
	dir, issued := t.TempDir(), make([]Key, 8)
	var group sync.WaitGroup
	for i := range issued {
		group.Go(func() {
			var err error
			if issued[i], err = Issue(dir, strconv.Itoa(i), false); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	keys, err := Load(dir)
	for i, key := range issued {
		if keys[strconv.Itoa(i)].Key != key || i > 0 && key == issued[0] {
			t.Errorf("key %d is lost or repeated: %v", i, err)
		}
	}
}

func TestFileIsForTheDirectorysOwnerAlone(t *testing.T) {
	dir, owner := t.TempDir(), os.Geteuid()
	if owner == 0 && os.Chown(dir, 1234, 1234) == nil {
		owner = 1234
	}
	if _, err := Issue(dir, "pump", false); err != nil {
		t.Fatal(err)
	}
	var s syscall.Stat_t
	if err := syscall.Stat(Path(dir), &s); err != nil || s.Mode&0o777 != 0o600 || int(s.Uid) != owner {
		t.Errorf("mode %o and owner %d, want 600 and %d: %v", s.Mode, s.Uid, owner, err)
	}
}

func TestUnusableFileIsKept(t *testing.T) {
	for _, text := range []string{"", "{}", sound[:50], `{"format": 2, "keys": {}}`, `{"format": 1, "keys": {"a": {}}}`} {
		dir := t.TempDir()
		if err := os.WriteFile(Path(dir), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Issue(dir, "pump", true)
		if after, _ := os.ReadFile(Path(dir)); err == nil || string(after) != text {
			t.Errorf("%q became %q: %v", text, after, err)
		}
	}
}

func TestReadsFormat1(t *testing.T) {
	if keys, err := parse([]byte(sound)); err != nil || keys["pump"].Key[15] != 15 {
		t.Errorf("%v, %v", keys, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sound))
	f.Fuzz(func(t *testing.T, data []byte) {
		keys, _ := parse(data)
		for node, e := range keys {
			if e.Key == (Key{}) {
				t.Errorf("%q has the public key", node)
			}
		}
	})
}
