package compat

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/recorp-net/recorp"

var buildAPIDiff = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(scratch, "apidiff")
	_, err := output("testdata/apidiff", "go", "build", "-buildvcs=false", "-o", binary, "golang.org/x/exp/cmd/apidiff")
	return binary, err
})

func TestAPIDiffFindsNothingIncompatible(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		apidiff, err := buildAPIDiff()
		check(t, err)
		exported := filepath.Join(t.TempDir(), "api")
		_, err = output(released.source, apidiff, "-m", "-w", exported, module)
		check(t, err)
		changes, err := output(current.source, apidiff, "-m", "-incompatible", exported, module)
		check(t, err)
		if changes != "" {
			t.Errorf("incompatible changes:\n%s", changes)
		}
	})
}

func TestExposedTypesKeepTheirMembers(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		before, public := loadPackages(t, released)
		after, _ := loadPackages(t, current)
		c := comparison{t: t, seen: map[[2]*types.Named]bool{}}
		for _, path := range public {
			was, err := before.Import(path)
			check(t, err)
			is, err := after.Import(path)
			check(t, err)
			for _, name := range was.Scope().Names() {
				// apidiff reports a name that is gone.
				if now := is.Scope().Lookup(name); token.IsExported(name) && now != nil {
					c.compare(was.Name()+"."+name, was.Scope().Lookup(name).Type(), now.Type())
				}
			}
		}
		internal := 0
		for pair := range c.seen {
			if isInternal(pair[0].Obj().Pkg().Path()) {
				internal++
				c.constants(pair[0], pair[1], before, after)
			}
		}
		if internal == 0 {
			t.Error("no internal type was reached from the public packages")
		}
	})
}

// loadPackages returns an importer of a version's compiled packages, and the paths of the public ones.
func loadPackages(t *testing.T, v version) (_ types.Importer, public []string) {
	list, err := output(v.source, "go", "list", "-buildvcs=false", "-deps", "-export", "-f", "{{.Name}}\t{{.ImportPath}}\t{{.Export}}", "./...")
	check(t, err)
	files := map[string]string{}
	for line := range strings.Lines(list) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		name, path, file := fields[0], fields[1], fields[2]
		files[path] = file
		if inModule(path) && !isInternal(path) && name != "main" && file != "" {
			public = append(public, path)
		}
	}
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) }), public
}

func inModule(path string) bool { return strings.HasPrefix(path+"/", module+"/") }

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }
