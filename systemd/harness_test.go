// Package systemd_test tests the Debian packages as built, in scratch roots.
package systemd_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
)

// built is where the packages go, and each one's files under its architecture's name.
var built string

func TestMain(m *testing.M) {
	var err error
	if built, err = os.MkdirTemp("", "recorp-deb"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(built) }()
	m.Run()
}

var hostArch = map[string]string{"amd64": "amd64", "arm64": "arm64", "arm": "armhf"}[runtime.GOARCH]

func debOf(arch string) string { return filepath.Join(built, "recorp_1.0_"+arch+".deb") }

// firmwareTools are what build-deb needs for the images.
var firmwareTools = []string{"arm-none-eabi-gcc", "make"}

func missing(program string) bool {
	_, err := exec.LookPath(program)
	return err != nil
}

func build(arches ...string) error {
	script := exec.Command("./build-deb", arches...)
	script.Env = append(os.Environ(), "OUT="+built, "VERSION=1.0", "FIRMWARE=yes")
	if slices.ContainsFunc(firmwareTools, missing) {
		script.Env = append(script.Env, "FIRMWARE=no")
	}
	steps := []*exec.Cmd{script}
	for _, arch := range arches {
		steps = append(steps, exec.Command("dpkg-deb", "--raw-extract", debOf(arch), filepath.Join(built, arch)))
	}
	for _, step := range steps {
		if out, err := step.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", step, err, out)
		}
	}
	return nil
}

var buildForHost = sync.OnceValue(func() error { return build(hostArch) })

// packaged returns the path of a file from this host's package.
func packaged(t *testing.T, path string) string {
	t.Helper()
	need(t, "dpkg-deb")
	must(t, buildForHost())
	return filepath.Join(built, hostArch, path)
}

func need(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") != "" {
			t.Fatal(err)
		} else if err != nil {
			t.Skip(err)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, command ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%q: %v\n%s", command, err, out)
	}
	return string(out)
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o750))
	must(t, os.WriteFile(path, []byte(text), 0o600))
}
