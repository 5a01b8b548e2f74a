package systemd_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/agent"
)

func TestInstallUpgradeAndRemovalKeepTheState(t *testing.T) {
	need(t, "dpkg", "fakeroot", "systemd-sysusers")
	root, next := t.TempDir(), filepath.Join(t.TempDir(), "next")
	run(t, "cp", "-a", packaged(t, ""), next)
	write(t, next+"/DEBIAN/control", strings.Replace(read(t, next+"/DEBIAN/control"), "Version: 1.0", "Version: 1.1", 1))
	run(t, "dpkg-deb", "--root-owner-group", "-Znone", "--build", next, next+".deb")
	write(t, root+"/var/lib/dpkg/status", "")
	dpkg := func(args ...string) string {
		return run(t, slices.Concat([]string{
			"fakeroot", "env", "PATH=" + os.Getenv("PATH") + ":/usr/sbin:/sbin",
			"dpkg", "--root=" + root, "--log=" + root + "/log", "--force-script-chrootless", "--force-depends",
		}, args)...)
	}

	dpkg("--install", debOf(hostArch))
	recorp, state, config := root+"/usr/bin/recorp", root+"/var/lib/recorp", root+"/etc/recorp/agent.yaml"
	if a, b := run(t, recorp, "version"), run(t, recorp, "--version"); a != b || !regexp.MustCompile(`^recorp \S+ go\S+ linux/\w+\n$`).MatchString(a) {
		t.Errorf("version says %q, and --version %q", a, b)
	}
	for path, want := range map[string]string{
		"/etc/passwd": "recorp:x:", "/lib/udev/rules.d/70-recorp.rules": "ID_MM_DEVICE_IGNORE",
		"/usr/share/bash-completion/completions/recorp": "__start_recorp", "/usr/share/zsh/vendor-completions/_recorp": "#compdef recorp",
		"/usr/share/fish/vendor_completions.d/recorp.fish": "complete -c recorp", "/usr/share/doc/recorp/deployment.md": "systemctl",
	} {
		if !strings.Contains(read(t, root+path), want) {
			t.Errorf("%s lacks %q", path, want)
		}
	}
	run(t, recorp, "key", "issue", "pump-1", "--state-dir", state, "--network", root+"/etc/recorp/network.yaml")
	keys, edited := read(t, state+"/join-keys.json"), read(t, config)+"log_level: debug\n"
	write(t, config, edited)

	dpkg("--install", next+".deb")
	if status := dpkg("--status", "recorp"); !strings.Contains(status, "Version: 1.1") || !strings.Contains(status, "ok installed") {
		t.Errorf("after the upgrade:\n%s", status)
	}
	dpkg("--remove", "recorp")
	if _, err := os.Stat(recorp); err == nil || read(t, config) != edited {
		t.Error("removal must take the program, and leave the edited config")
	}
	dpkg("--purge", "recorp")
	if _, err := os.Stat(config); err == nil || read(t, state+"/join-keys.json") != keys {
		t.Error("a purge must take the config, and leave the keys")
	}
}

func TestUnitsAreSoundAndConfined(t *testing.T) {
	need(t, "systemd-analyze")
	for _, name := range []string{"recorp.service", "recorp-node.service"} {
		// verify looks for the program, which is not installed on this host.
		unit := filepath.Join(t.TempDir(), name)
		write(t, unit, strings.ReplaceAll(read(t, packaged(t, "lib/systemd/system/"+name)), "/usr/bin/recorp", packaged(t, "usr/bin/recorp")))
		run(t, "chmod", "644", unit)
		if out := run(t, "systemd-analyze", "verify", unit); out != "" {
			t.Errorf("%s:\n%s", name, out)
		}
		run(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", unit) // in tenths
	}
}

func TestConfigLoadsAndNamesEveryKey(t *testing.T) {
	text := read(t, "agent.yaml")
	_, err := agent.LoadConfig("agent.yaml")
	must(t, err)
	all := filepath.Join(t.TempDir(), "agent.yaml")
	write(t, all, regexp.MustCompile(`(?m)^#(\w|  \w|  # )`).ReplaceAllString(strings.ReplaceAll(text, "#   chown", "# chown"), "$1"))
	if cfg, err := agent.LoadConfig(all); err != nil || cfg.NATS == nil {
		t.Errorf("with every setting uncommented: %v", err)
	}
	lists := regexp.MustCompile(`\.Map\(([^)]*)\)`).FindAllString(read(t, "../agent/config.go")+read(t, "../agent/nats_config.go"), -1)
	keys := regexp.MustCompile(`"(\w+)"`).FindAllStringSubmatch(strings.Join(lists, ""), -1)
	if len(keys) == 0 {
		t.Fatal("found no keys in the agent's source")
	}
	for _, key := range keys {
		if !regexp.MustCompile(`\b` + key[1] + `\b`).MatchString(text) {
			t.Errorf("agent.yaml does not name %q", key[1])
		}
	}
}

func TestARMGivesTheSameResults(t *testing.T) {
	if os.Getenv("CI") == "" || hostArch != "amd64" {
		t.Skip("runs on amd64 when CI is set, as two cross-builds take minutes")
	}
	need(t, "qemu-aarch64-static", "qemu-arm-static")
	results := func(t *testing.T, recorp ...string) []string {
		const plant = "../cmd/recorp/testdata/plant.yaml"
		policy := filepath.Join(t.TempDir(), "policy.json")
		do := func(args ...string) string { return run(t, slices.Concat(recorp, args)...) }
		do("synth", plant, "-o", policy)
		return []string{read(t, policy), do("verify", plant, policy), do("sim", plant, "--duration", "2m", "--json")}
	}
	want := results(t, packaged(t, "usr/bin/recorp"))
	must(t, build("arm64", "armhf"))
	for arch, qemu := range map[string]string{"arm64": "qemu-aarch64-static", "armhf": "qemu-arm-static"} {
		for i, got := range results(t, qemu, filepath.Join(built, arch, "usr/bin/recorp")) {
			if got != want[i] {
				t.Errorf("%s gives\n%s\nand amd64\n%s", arch, got, want[i])
			}
		}
	}
}
