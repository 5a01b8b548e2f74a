// Package compat holds this tree to every release. It builds each one from the
// repository's history and runs the real binaries against each other. It has
// only tests, and they ask for compatibility: plans may differ, and events and
// JSON fields may be added.
package compat

import (
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// releases lists the commit of each release, oldest first.
var releases = []string{
	"c03514e",
}

// root is the top of this tree.
const root = ".."

// version is the source of a release or of this tree, and the binary built from it.
type version struct {
	name, source, binary string
}

var (
	// scratch holds what is built, until the tests end.
	scratch string
	// Each version is built once, by the first test that needs it.
	buildCurrent  = sync.OnceValues(compileCurrent)
	buildReleases []func() (version, error)
)

var errNoHistory = errors.New("this needs git and the full history (git fetch --unshallow)")

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "recorp-compat"); err != nil {
		log.Fatal(err)
	}
	for _, commit := range releases {
		buildReleases = append(buildReleases, sync.OnceValues(func() (version, error) { return compileRelease(commit) }))
	}
	m.Run()
	if err := os.RemoveAll(scratch); err != nil {
		log.Fatal(err)
	}
}

// forEachRelease runs a test once for each release, beside the other tests.
func forEachRelease(t *testing.T, test func(t *testing.T, released, current version)) {
	t.Parallel()
	for i, commit := range releases {
		t.Run(commit, func(t *testing.T) {
			released, err := buildReleases[i]()
			if errors.Is(err, errNoHistory) && os.Getenv("CI") == "" {
				t.Skip(err)
			}
			check(t, err)
			current, err := buildCurrent()
			check(t, err)
			test(t, released, current)
		})
	}
}

func compileRelease(commit string) (version, error) {
	v := version{name: commit, source: filepath.Join(scratch, commit)}
	if _, err := output(root, "git", "cat-file", "-e", commit+"^{commit}"); err != nil {
		return v, fmt.Errorf("%w: %w", errNoHistory, err)
	}
	archive := v.source + ".tar"
	if _, err := output(root, "git", "archive", "-o", archive, commit); err != nil {
		return v, err
	}
	if err := os.Mkdir(v.source, 0o700); err != nil {
		return v, err
	}
	if _, err := output(v.source, "tar", "-xf", archive); err != nil {
		return v, err
	}
	return compile(v)
}

func compileCurrent() (version, error) {
	source, err := filepath.Abs(root)
	if err != nil {
		return version{}, err
	}
	// The go command's cache of test results knows only the files that this
	// process looks at. Listing each directory makes any edit run the tests again.
	err = filepath.WalkDir(source, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != source && entry.Name()[0] == '.' {
			return fs.SkipDir
		}
		return err
	})
	if err != nil {
		return version{}, err
	}
	return compile(version{name: "current", source: source})
}

func compile(v version) (version, error) {
	v.binary = filepath.Join(scratch, "recorp-"+v.name)
	_, err := output(v.source, "go", "build", "-buildvcs=false", "-o", v.binary, "./cmd/recorp")
	return v, err
}

// output runs a program in dir. Its error has what the program said of the failure.
func output(dir, program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s %q: %w\n%s%s", filepath.Base(program), args, err, out, exit.Stderr)
	}
	return string(out), err
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}
