package examples

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/eventfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/synth"
)

// Each file is loaded with the plant.yaml beside it, so a new kind of file fails here until it has a case.
func TestEveryExampleLoads(t *testing.T) {
	err := filepath.WalkDir(".", func(path string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() || filepath.Ext(path) == ".go" {
			return err
		}
		plant := filepath.Join(filepath.Dir(path), "plant.yaml")
		n, err := netfile.Load(plant)
		switch {
		case err != nil:
		case path == plant:
			if len(n.Flows) == 0 {
				t.Errorf("%s has no flows", path)
			}
		case d.Name() == "events.yaml":
			_, err = eventfile.Load(path, n, synth.Options{})
		default:
			var text []byte
			if text, err = os.ReadFile(plant); !strings.Contains(string(text), ": "+d.Name()+"\n") {
				t.Errorf("nothing loads %s", path)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
