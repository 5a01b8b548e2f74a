package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// needProgram skips a test without an outside program, or fails it in CI.
func needProgram(tb testing.TB, name string) {
	tb.Helper()
	if _, err := exec.LookPath(name); err != nil && os.Getenv("CI") != "" {
		tb.Fatalf("CI must install %s: %v", name, err)
	} else if err != nil {
		tb.Skipf("%s is not installed", name)
	}
}

func output(t *testing.T, program string, args ...string) (stdout, stderr string) {
	t.Helper()
	var notes strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stderr = &notes
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, &notes)
	}
	return string(out), notes.String()
}

// dissect has tshark read a capture, with the key that notes give and without.
func dissect(t *testing.T, path, notes string) {
	t.Helper()
	option := regexp.MustCompile(`-o '(.*)'`).FindStringSubmatch(notes)
	if option == nil {
		t.Fatalf("no key in %q", notes)
	}
	count := func(filter string, options ...string) int {
		out, _ := output(t, "tshark", append([]string{"-n", "-r", path, "-Y", filter, "-T", "fields", "-e", "frame.number"}, options...)...)
		return strings.Count(out, "\n")
	}
	// A request to join is under its node's own key.
	const members = "wpan.src16 && wpan.security == 1 && wpan-tap.ch_num >= 11 && wpan-tap.asn"
	all, keyed := count(members), []string{"-o", option[1]}
	if bad := count("_ws.malformed || _ws.expert.severity == error", keyed...); all < 10 || bad > 0 {
		t.Errorf("%d frames of members, and %d malformed", all, bad)
	}
	// The payload begins with the dispatch byte of a known kind.
	const readable = members + " && !wpan.decrypt_error && data.data[0] >= 11 && data.data[0] <= 1b"
	if with, without := count(readable, keyed...), count(readable); with != all || without != 0 {
		t.Errorf("of %d frames tshark opened %d with the key and %d without", all, with, without)
	}
}

func TestTsharkReadsASimulation(t *testing.T) {
	needProgram(t, "tshark")
	t.Parallel()
	path := filepath.Join(t.TempDir(), "sim.pcapng")
	_, notes := output(t, "recorp", "sim", "testdata/plant.yaml", "--duration", "30s", "--pcap", path)
	dissect(t, path, notes)
}

func TestTsharkReadsALiveCapture(t *testing.T) {
	needProgram(t, "tshark")
	t.Parallel()
	cmd, out, socket := startBinary(t, "recorp", "demo", "--json")
	awaitSample(t, out, func(bool) bool { return true })
	path := filepath.Join(t.TempDir(), "live.pcapng")
	_, notes := output(t, "recorp", "ctl", "--socket", socket, "capture", "-o", path, "--duration", "2s", "--show-key")
	stopBinary(t, cmd, syscall.SIGTERM)
	dissect(t, path, notes)
}
