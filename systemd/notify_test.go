package systemd_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// service is the packaged program, with the test in the place of systemd.
type service struct {
	t      *testing.T
	cmd    *exec.Cmd
	notify net.PacketConn
	log    string
}

func startService(t *testing.T, dir string, args ...string) *service {
	s := &service{t: t, cmd: exec.Command(packaged(t, "usr/bin/recorp"), args...), log: filepath.Join(dir, "log")}
	var err error
	s.notify, err = net.ListenPacket("unixgram", filepath.Join(dir, "n"))
	must(t, err)
	log, err := os.Create(s.log)
	must(t, err)
	defer func() { _ = log.Close() }()
	var stat syscall.Stat_t
	must(t, syscall.Stat(s.log, &stat))
	s.cmd.Stderr = log
	s.cmd.Env = []string{"NOTIFY_SOCKET=" + s.notify.LocalAddr().String(), "WATCHDOG_USEC=400000", fmt.Sprintf("JOURNAL_STREAM=%d:%d", stat.Dev, stat.Ino)}
	must(t, s.cmd.Start())
	t.Cleanup(func() { _, _, _ = s.cmd.Process.Kill(), s.cmd.Wait(), s.notify.Close() })
	return s
}

// expect skips messages until each pattern in turn has matched one.
func (s *service) expect(patterns ...string) {
	s.t.Helper()
	must(s.t, s.notify.SetDeadline(time.Now().Add(20*time.Second)))
	buf := make([]byte, 4096)
	for len(patterns) > 0 {
		n, _, err := s.notify.ReadFrom(buf)
		if err != nil {
			s.t.Fatalf("no %q: %v\n%s", patterns[0], err, read(s.t, s.log))
		}
		if regexp.MustCompile("(?m)^" + patterns[0]).Match(buf[:n]) {
			patterns = patterns[1:]
		}
	}
}

func (s *service) reload(path, text string) {
	s.t.Helper()
	write(s.t, path, text)
	must(s.t, s.cmd.Process.Signal(syscall.SIGHUP))
	s.expect("RELOADING=1", "READY=1")
}

// stop checks that the exit is clean, and that the log is in the journal's form and matches pattern.
func (s *service) stop(pattern string) {
	s.t.Helper()
	must(s.t, s.cmd.Process.Signal(syscall.SIGTERM))
	s.expect("STOPPING=1")
	must(s.t, s.cmd.Wait())
	log := read(s.t, s.log)
	if !regexp.MustCompile(`^(<[3467]>[^\d\n].*\n)+$`).MatchString(log) || !regexp.MustCompile("(?s)"+pattern).MatchString(log) {
		s.t.Errorf("want priorities, no times, and %q in:\n%s", pattern, log)
	}
}

func TestAgentNotifies(t *testing.T) {
	dir := t.TempDir()
	network := dir + "/network.yaml"
	write(t, network, read(t, "network.yaml"))
	s := startService(t, dir, "agent", "--config", "agent.yaml", "--network", network, "--device", dir+"/none",
		"--state-dir", dir+"/state", "--socket", dir+"/s", "--nats-listen", "127.0.0.1:0")
	s.expect("READY=1")
	s.expect("WATCHDOG=1", "WATCHDOG=1", "WATCHDOG=1")
	s.reload(network, "gateway: [")
	s.expect("WATCHDOG=1")
	s.stop("<6>agent started.*changed nothing.*<6>agent stopped")
}

func TestAgentStatusSaysWhatIsWrong(t *testing.T) {
	dir := t.TempDir()
	s := startService(t, dir, "agent", "--network", "network.yaml", "--device", dir+"/none", "--socket", dir+"/s", "--nats-listen", "127.0.0.1:0")
	s.expect("STATUS=plant: radio lost: .*none")
}

func TestNodeNotifies(t *testing.T) {
	dir := t.TempDir()
	config, text := dir+"/node.yaml", "{network: plant, name: pump, security: off, device: none, socket: s}"
	write(t, config, text)
	s := startService(t, dir, "node", "--config", config)
	s.expect("READY=1")
	s.expect("WATCHDOG=1", "WATCHDOG=1", "WATCHDOG=1")
	s.reload(config, text)
	s.reload(config, "name: [")
	s.reload(config, strings.Replace(text, "pump", "valve", 1))
	s.expect("STATUS=valve in plant: radio_lost: .*none", "WATCHDOG=1", "WATCHDOG=1")
	s.stop(`<6>the config is unchanged\n<4>refused the config.*node stopped.*node started.*valve`)
}
