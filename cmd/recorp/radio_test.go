package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/rcp/probe"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

func radioCommand(t *testing.T, verb, device string, flags ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), "recorp", append([]string{"radio", verb, "--device", device}, flags...)...)
	cmd.Stderr = new(bytes.Buffer)
	return cmd
}

// wantOutput runs cmd, looks for texts in all that it prints, and returns its standard output.
func wantOutput(t *testing.T, cmd *exec.Cmd, code int, texts ...string) []byte {
	t.Helper()
	out, err := cmd.Output()
	all := fmt.Sprint(string(out), cmd.Stderr)
	missing := slices.DeleteFunc(texts, func(text string) bool { return strings.Contains(all, text) })
	if cmd.ProcessState.ExitCode() != code || len(missing) > 0 {
		t.Errorf("want exit code %d and %q, got %v and\n%s", code, missing, err, all)
	}
	return out
}

func goodFirmware() func([]byte) []byte { return rcpFirmware(spinel.RadioCapTimedTransmit, nil) }

func TestProbeFindsTheLine(t *testing.T) {
	t.Parallel()
	slow := dongle{speed: unix.B115200, noCTS: true, firmware: goodFirmware()}.plugIn(t)
	wantOutput(t, radioCommand(t, "probe", slow, "--listen", "10ms", "--tx-power", "-8"), exitDone, "-8 dBm", "tx_power: -8", "too few frames",
		"baud: 115200", "flow_control: false", "no RTS/CTS", "TEST/1?[2J", "timed-transmit", "01:02:03:04:05:06:07:08")

	fast := dongle{speed: unix.B460800, firmware: goodFirmware()}.plugIn(t)
	var r probe.Report
	if err := json.Unmarshal(wantOutput(t, radioCommand(t, "probe", fast, "--json", "--listen", "0"), exitDone), &r); err != nil || r.Radio == nil {
		t.Fatal(r, err)
	}
	if *r.Line != (probe.Line{Baud: 460800, FlowControl: true, Bus: "uart"}) || r.Radio.RoundTripMedianMS <= 0 ||
		r.Radio.SlotMicrocontrollerMS <= 0 || r.Radio.SlotLinuxMS <= r.Radio.SlotMicrocontrollerMS {
		t.Errorf("got %+v and %+v", r.Line, r.Radio)
	}
}

func TestProbePrintsLinesThatTheAgentTakes(t *testing.T) {
	plant, err := sim.NewPlant(sim.Config{Network: synth.Network{Gateway: "gw"}})
	if err != nil {
		t.Fatal(err)
	}
	device, config := livePlant(t, plant), filepath.Join(t.TempDir(), "agent.yaml")
	_, lines, _ := bytes.Cut(wantOutput(t, radioCommand(t, "probe", device, "--listen", "0", "--tx-power", "4"), exitDone, "VIRTUAL RCP", "4 dBm"), []byte("config:\n"))
	lines, _, _ = bytes.Cut(lines, []byte("\n\n"))
	if err := os.WriteFile(config, lines, 0o600); err != nil {
		t.Fatal(err)
	}
	if cfg, err := agent.LoadConfig(config); err != nil || cfg.Device != device || cfg.Baud != 1_000_000 || cfg.TxPower == nil || *cfg.TxPower != 4 {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func TestProbeNamesMistakes(t *testing.T) {
	t.Parallel()
	held := dongle{firmware: goodFirmware()}.plugIn(t)
	port, err := radio.OpenSerial(radio.SerialConfig{Device: held, Baud: 115200})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = port.Close() })
	for _, c := range []struct{ code, remedy, device string }{
		{"cli_firmware", "flash the RCP image", dongle{speed: unix.B115200, firmware: cliFirmware}.plugIn(t)},
		{"no_timed_transmit", "Thread 1.2", dongle{firmware: rcpFirmware(1, nil)}.plugIn(t)},
		{"not_spinel", "Zigbee", dongle{speed: unix.B9600, firmware: goodFirmware()}.plugIn(t)},
		{"silent", "wiring", dongle{firmware: func([]byte) []byte { return nil }}.plugIn(t)},
		{"busy", fmt.Sprintf("(pid %d)", os.Getpid()), held},
		{"no_device", "plug the radio in", filepath.Join(t.TempDir(), "tty")},
		{"not_serial", "not a serial device", t.TempDir()},
	} {
		t.Run(c.code, func(t *testing.T) {
			t.Parallel()
			wantOutput(t, radioCommand(t, "probe", c.device, "--json"), exitFailed, `"code": "`+c.code+`"`, c.remedy)
		})
	}
}

func TestProbeNamesMissingPermission(t *testing.T) {
	device := dongle{firmware: goodFirmware()}.plugIn(t)
	if err := os.Chmod(device, 0); err != nil {
		t.Fatal(err)
	}
	cmd := radioCommand(t, "probe", device, "--json")
	if os.Geteuid() == 0 {
		// Root may open anything, except from a user namespace that maps no user.
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER}
		trial := exec.Command("recorp", "--help")
		trial.SysProcAttr = cmd.SysProcAttr
		if err := trial.Run(); err != nil {
			t.Skipf("root cannot shed its rights here: %v", err)
		}
	}
	wantOutput(t, cmd, exitFailed, `"code": "no_permission"`, "dialout")
}

func TestScanSuggestsQuietChannels(t *testing.T) {
	wifi := dongle{firmware: rcpFirmware(spinel.RadioCapTimedTransmit, func(channel byte) int8 {
		if channel%5 == 0 || channel == 26 {
			return -95
		}
		return -60
	})}.plugIn(t)
	wantOutput(t, radioCommand(t, "scan", wifi, "--duration", "1ms"), exitDone, "-60 dBm", "channels: [15, 20, 25, 26]")
	wantOutput(t, radioCommand(t, "scan", wifi, "--duration", "1ms", "--json"), exitDone, `"median_dbm": -95`, `"suggested"`)
	wantOutput(t, radioCommand(t, "scan", dongle{firmware: goodFirmware()}.plugIn(t)), exitFailed, "energy scan", "unimplemented")
}

func TestRadioCommandsStopOnInterrupt(t *testing.T) {
	for _, verb := range []string{"probe", "scan"} {
		asked := make(chan struct{}, 100)
		cmd := radioCommand(t, verb, dongle{firmware: func([]byte) []byte { asked <- struct{}{}; return nil }}.plugIn(t))
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		<-asked
		err := errors.Join(cmd.Process.Signal(os.Interrupt), cmd.Wait())
		if cmd.ProcessState.ExitCode() != exitFailed || !strings.Contains(fmt.Sprint(cmd.Stderr), "interrupt") {
			t.Errorf("%s: got %v and %q", verb, err, cmd.Stderr)
		}
	}
}
