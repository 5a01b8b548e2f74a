package state

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/synth"
)

// stored copies the directory that an agent of format 1 left.
func stored(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestVersion1OpensWhole(t *testing.T) {
	dir := stored(t)
	s := open(t, dir)
	n, err := netfile.Parse(s.Mesh.Network, "stored")
	keys, keyErr := keyfile.Load(dir)
	if err = errors.Join(err, keyErr); err != nil || len(s.Damage) > 0 {
		t.Fatal(err, s.Damage)
	}
	if s.Ceiling != 360_000 || !slices.Equal(s.Mesh.Addresses, []string{"gw", "pump", "", "tank"}) ||
		!slices.Equal(s.Mesh.Learned, []Link{{"gw", "tank", 0.88}}) || keys["pump"].Key != (keyfile.Key{1}) || len(n.Flows) != 1 {
		t.Errorf("got %+v, %+v and %+v", s, keys, n)
	}
	if err := synth.Verify(n, s.Mesh.Policy); err != nil {
		t.Error(err)
	}
	if b, err := ReadBackup(filepath.Join(dir, "plant.backup")); err != nil || b.ASN != 1234 || len(b.Keys) != 2 || b.Mesh.Policy == nil {
		t.Errorf("the backup is %+v, %v", b, err)
	}
}

func TestADamagedFileIsNamedAndKept(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"empty":     func([]byte) []byte { return nil },
		"cut":       func(b []byte) []byte { return b[:len(b)/2] },
		"zeroed":    func(b []byte) []byte { return make([]byte, len(b)) },
		"one digit": func(b []byte) []byte { return bytes.Replace(b, []byte("0}"), []byte("1}"), 1) },
	} {
		for _, file := range []string{meshFile, ceilingFiles[0]} {
			dir := stored(t)
			path := filepath.Join(dir, file)
			sound, _ := os.ReadFile(path)
			if err := os.WriteFile(path, damage(sound), 0o600); err != nil {
				t.Fatal(err)
			}
			s := open(t, dir)
			kept, _ := filepath.Glob(path + ".damaged-*")
			if len(s.Damage) != 1 || !strings.Contains(s.Damage[0], path) || len(kept) != 1 || s.Ceiling != 360_000 {
				t.Fatalf("%s, %s: ceiling %d, told %q, kept %q", file, name, s.Ceiling, s.Damage, kept)
			}
			if got, _ := os.ReadFile(kept[0]); !bytes.Equal(got, damage(sound)) {
				t.Errorf("%s, %s: what is kept is not what was found", file, name)
			}
		}
	}
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	path := filepath.Join(stored(t), meshFile)
	file, _ := os.ReadFile(path)
	if err := os.WriteFile(path, bytes.Replace(file, []byte(`"format":1`), []byte(`"format":2`), 1), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := Open(filepath.Dir(path))
	if _, statErr := os.Stat(path); !errors.Is(err, errNewer) || statErr != nil {
		t.Errorf("got %v and %v", err, statErr)
	}
}

func TestRestoreNeverTakesTheASNBack(t *testing.T) {
	b, err := ReadBackup("testdata/v1/plant.backup")
	if err != nil {
		t.Fatal(err)
	}
	const year = 365 * 24 * time.Hour
	for _, age := range []time.Duration{-50 * year, 0, year} {
		dir := t.TempDir()
		s := open(t, dir)
		err := s.Restore(b, false, b.Taken.Add(age))
		info, statErr := os.Stat(keyfile.Path(dir))
		if err != nil || statErr != nil || time.Duration(s.Ceiling-b.ASN)*b.Slot < max(age, leastLead) || info.Mode().Perm() != 0o600 {
			t.Errorf("after %v the ceiling is %d: %v, %v", age, s.Ceiling, err, statErr)
		}
		if err := s.Restore(b, false, b.Taken); !errors.Is(err, ErrOccupied) {
			t.Errorf("a second restore gave %v", err)
		}
	}
}

func TestTheHigherCopyOfTheCeilingCounts(t *testing.T) {
	for _, higher := range ceilingFiles {
		dir := t.TempDir()
		s := open(t, dir)
		file, err := encode(ceiling{2000})
		if err := errors.Join(err, s.SaveCeiling(1000), os.WriteFile(filepath.Join(dir, higher), file, 0o600), s.Close()); err != nil {
			t.Fatal(err)
		}
		if got := open(t, dir).Ceiling; got != 2000 {
			t.Errorf("with %s ahead the ceiling is %d", higher, got)
		}
	}
}

func TestRestoreKeepsACeilingThatIsAheadOfTheBackup(t *testing.T) {
	const ahead = 1 << 39
	b, err := ReadBackup("testdata/v1/plant.backup")
	s := open(t, t.TempDir())
	if err := errors.Join(err, s.SaveCeiling(ahead), s.Restore(b, true, b.Taken)); err != nil || s.Ceiling != ahead {
		t.Errorf("the ceiling is %d: %v", s.Ceiling, err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, name := range []string{meshFile, "plant.backup"} {
		file, _ := os.ReadFile(filepath.Join("testdata/v1", name))
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		_, backupErr := decode[Backup](file)
		if m, err := decode[Mesh](file); err == nil {
			if _, err := encode(m); err != nil || backupErr == nil {
				t.Errorf("accepted as both kinds, or cannot be written again: %v", err)
			}
		}
	})
}
