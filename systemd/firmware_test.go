package systemd_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestThePackagedImagesServeTheExample(t *testing.T) {
	need(t, firmwareTools...)
	dir := t.TempDir()
	for board, file := range map[string]string{"nrf52840-dongle": "tank.zip", "nrf52840-dk": "tank.hex", "feather-nrf52840": "tank.uf2"} {
		out := run(t, packaged(t, "usr/bin/recorp"), "firmware", "--all", "--network", "../examples/firmware/plant.yaml", "--state-dir", dir,
			"--board", board, "--image", packaged(t, "usr/share/recorp/firmware/"+board+".hex"), "-o", dir)
		if read(t, filepath.Join(dir, file)) == "" || strings.Contains(out, "warning") {
			t.Errorf("%s:\n%s", board, out)
		}
	}
}

func TestAMissingCompilerIsNamed(t *testing.T) {
	path := t.TempDir()
	for _, program := range []string{"dirname", "realpath"} {
		found, err := exec.LookPath(program)
		must(t, err)
		must(t, os.Symlink(found, filepath.Join(path, program)))
	}
	script := exec.CommandContext(t.Context(), "./build-deb")
	script.Env = []string{"PATH=" + path}
	if out, err := script.CombinedOutput(); err == nil || !strings.Contains(string(out), "arm-none-eabi-gcc") || !strings.Contains(string(out), "FIRMWARE=no") {
		t.Errorf("got %v and %s", err, out)
	}
}
