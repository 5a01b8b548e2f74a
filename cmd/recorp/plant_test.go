package main

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/gopacket/gopacket/pcapgo"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/keyfile"
)

func (s stage) startPlant(args ...string) *program {
	p := s.start(append([]string{"plant", "--config", "agent.yaml"}, args...)...)
	p.awaitText("Elsewhere")
	return p
}

func (s stage) keys() keyfile.Keys {
	keys, err := keyfile.Load(s.path("state"))
	s.need(err)
	return keys
}

// soil waits until a user who is not root could open the port, and leaves half a frame on it.
func (s stage) soil(port string) {
	s.await("port that is free", func() bool {
		fd, err := unix.Open(s.path(port), unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		if errors.Is(err, unix.EBUSY) {
			return false
		}
		exclusive, ioctlErr := unix.IoctlGetUint32(fd, unix.TIOCGEXCL)
		_, writeErr := unix.Write(fd, []byte{0x7e, 0x81, 0x03, 0x7d})
		s.need(err, ioctlErr, writeErr, unix.Close(fd))
		return exclusive == 0
	})
}

func TestPlantOutlivesItsAgents(t *testing.T) {
	s := newStage(t, "device: tty\nbaud: 460800\n")
	s.run(exitDone, "join_key", "key", "issue", "pump", "--config", "agent.yaml")
	issued := s.keys()["pump"].Key
	plant := s.startPlant("--pcap", "air.pcapng")
	for range 3 {
		agent := s.start("agent", "--config", "agent.yaml")
		s.awaitStatus("sample", func(s ctl.Status) bool { return s.Delivered > 0 })
		agent.kill()
		s.soil("tty")
	}
	plant.stop()
	if s.keys()["pump"].Key != issued || s.has("tty") || s.has(".tty.plant") || s.has("state/recorp.sock.plant") {
		t.Error("the plant changed a key, or left a file")
	}
	frames, err := pcapgo.NewNgReader(bytes.NewBufferString(readText(t, s.path("air.pcapng"))), pcapgo.DefaultNgReaderOptions)
	n := -1
	for ; err == nil; n++ {
		_, _, err = frames.ReadPacketData()
	}
	if n < 10 || !errors.Is(err, io.EOF) {
		t.Errorf("the capture has %d frames, and then %v", n, err)
	}
}

func TestPlantHasPortsForRealNodes(t *testing.T) {
	s := newStage(t, "device: tty\nfield_nodes: linux\n")
	s.write("net.yaml", strings.Replace(rehearsalNetwork, "25ms", "50ms", 1))
	plant := s.startPlant("--node", "pump")
	plant.awaitText("recorp node --config 'tty-pump.yaml'")
	s.start("node", "--config", "tty-pump.yaml")
	s.start("agent", "--config", "agent.yaml")
	s.awaitJoin("pump")
	plant.enter("break node pump", "pump is switched off")
	awaitAnswer(t, s.path("tty-pump.sock"), "GET", "/v1/status", "", "radio_lost")
	if plant.stop(); s.has("tty-pump") || s.has("tty-pump.yaml") {
		t.Error("the node's port or config is still there")
	}
}

func TestPlantReplacesOnlyItsOwnStaleLink(t *testing.T) {
	s := newStage(t, "device: tty\n")
	again := []string{"plant", "--config", "agent.yaml", "--duration", "1ms"}
	s.write("tty", "precious")
	s.run(exitBadInput, "will not replace it", again...)
	if readText(t, s.path("tty")) != "precious" || s.has("state") || s.has(".tty.plant") {
		t.Error("a plant that was refused changed something")
	}
	s.need(os.Remove(s.path("tty")))
	plant := s.startPlant()
	s.run(exitFailed, "another plant runs at tty", again...)
	if plant.kill(); !s.has("tty") {
		t.Fatal("the second plant removed the first one's link")
	}
	s.startPlant().kill()
	s.need(os.Remove(s.path("tty")), os.Symlink("unplugged", s.path("tty")))
	s.run(exitBadInput, "will not replace it", again...)
	if target, _ := os.Readlink(s.path("tty")); target != "unplugged" {
		t.Errorf("another's link now leads to %q", target)
	}
}

func TestPlantTakesCommandsAndReloads(t *testing.T) {
	s := newStage(t, "device: tty\n")
	s.write("events.yaml", "- {at: 1ms, restart: 1s}\n- {at: 2ms, node: pump, power: off}\n")
	plant := s.startPlant("--events", "events.yaml")
	plant.awaitText("stop and start the agent yourself")
	plant.awaitText("pump is switched off")
	s.run(exitBadInput, "cannot restart", "plant", "restart", "--config", "agent.yaml")
	s.run(exitDone, "pump is switched on", "plant", "mend", "node", "pump", "--config", "agent.yaml")
	s.run(exitBadInput, "is not broken", "plant", "mend", "node", "pump", "--control", "state/recorp.sock.plant")
	s.run(exitDone, "Revoked", "key", "revoke", "pump", "--config", "agent.yaml")
	s.write("net.yaml", rehearsalNetwork+"  - {a: gw, b: tank 2}\n")
	s.need(plant.cmd.Process.Signal(syscall.SIGHUP))
	plant.awaitText("switches on tank 2")
	if keys := s.keys(); len(keys) != 1 || keys["tank 2"].Key == (keyfile.Key{}) {
		t.Errorf("want a key for the new node alone, got %d keys", len(keys))
	}
	plant.enter(`break link gw "tank 2" 30%`, "link gw - tank 2 goes to quality 0.3")
	plant.enter("help", "put it back as it was")
	plant.stop()
	s.run(exitFailed, "no demo or plant is running", "plant", "break", "node", "pump", "--config", "agent.yaml")
}

func TestPlantInput(t *testing.T) {
	s := newStage(t, "device: tty\n")
	s.write("no-device.yaml", rehearsalConfig)
	s.write("no-state.yaml", "network: net.yaml\ndevice: tty\n")
	s.write("mine.yaml", "precious")
	s.run(exitBadInput, "give --config", "plant")
	s.run(exitBadInput, `"device"`, "plant", "--config", "no-device.yaml")
	s.run(exitBadInput, `"state_dir"`, "plant", "--config", "no-state.yaml")
	for _, c := range []struct{ flag, want string }{
		{"--node=gw", "is the gateway"},
		{"--node=pomp", `no node "pomp"`},
		{"--node=pump=tty", "another port is at tty"},
		{"--node=pump=mine", "mine.yaml exists"},
		{"--pcap=net.yaml", "--pcap: net.yaml is the input"},
		{"--events=net.yaml", "net.yaml:1:"},
	} {
		s.run(exitBadInput, c.want, "plant", "--config", "agent.yaml", c.flag)
	}
	if s.has("tty") || s.has("mine") || readText(t, s.path("mine.yaml")) != "precious" {
		t.Error("a plant that was refused left a port, or changed a file")
	}
}
