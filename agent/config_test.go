package agent

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/service/loopback"
)

const (
	fullConfig = `network: plant.yaml
device: /dev/ttyACM0
baud: 460800
flow_control: true
nats_listen: localhost:4333
http_listen: "[::1]:8080"
socket: run/ctl.sock
state_dir: /var/lib/recorp
log_level: warn
`
	wrongConfig = `devise: /dev/ttyACM0
baud: 300
flow_control: perhaps
nats_listen: 0.0.0.0:4222
http_listen: 8080
log_level: loud
socket: [a]
`
)

func load(t *testing.T, text string) (cfg Config, dir string, err error) {
	dir = t.TempDir()
	path := filepath.Join(dir, "agent.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err = LoadConfig(path)
	return cfg, dir, err
}

func TestLoadConfig(t *testing.T) {
	got, dir, err := load(t, fullConfig)
	want := Config{
		NetworkFile: dir + "/plant.yaml", Device: "/dev/ttyACM0", Baud: 460800, FlowControl: true,
		NATSListen: "localhost:4333", HTTPListen: "[::1]:8080", Socket: dir + "/run/ctl.sock",
		StateDir: "/var/lib/recorp", LogLevel: zapcore.WarnLevel,
	}
	if err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestTxPowerTellsZeroFromUnset(t *testing.T) {
	if got, _, err := load(t, "tx_power: 0\n"); err != nil || got.TxPower == nil || *got.TxPower != 0 {
		t.Errorf("got %v, %v", got.TxPower, err)
	}
	if _, _, err := load(t, "tx_power: 21\n"); err == nil || !strings.Contains(err.Error(), "tx_power") {
		t.Errorf("21 dBm gave %v", err)
	}
}

func TestConfigDefaults(t *testing.T) {
	for dir, socket := range map[string]string{"": "/run/recorp/recorp.sock", "/state": "/state/recorp.sock"} {
		want := Config{Baud: 1_000_000, NATSListen: "127.0.0.1:4222", StateDir: dir, Socket: socket}
		if got := (Config{StateDir: dir}).withDefaults(); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestLoadConfigGivesEveryFault(t *testing.T) {
	_, _, err := load(t, wrongConfig)
	if err == nil {
		t.Fatal("no error")
	}
	causes := []string{"devise", "9600", "perhaps", "beyond loopback", "HOST:PORT", "loud", "a path"}
	lines := strings.Split(err.Error(), "\n")
	if len(lines) != len(causes) {
		t.Fatalf("want %d faults:\n%v", len(causes), err)
	}
	for i, cause := range causes {
		if place := "agent.yaml:" + string(rune('1'+i)) + ":"; !strings.Contains(lines[i], place) || !strings.Contains(lines[i], cause) {
			t.Errorf("want %s and %q in %q", place, cause, lines[i])
		}
	}
}

func FuzzConfig(f *testing.F) {
	for _, seed := range []string{fullConfig, wrongConfig, leafConfig, "", "[]", "a: &a [*a]", `{"baud": 1e6}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := strictyaml.Parse(data, "agent.yaml")
		if err != nil {
			return
		}
		cfg, err := loader.Decode(doc, "/etc/recorp")
		if err != nil {
			if !strings.HasPrefix(err.Error(), "agent.yaml") {
				t.Errorf("the error names no place: %v", err)
			}
			return
		}
		cfg = cfg.withDefaults()
		_, natsErr := loopback.ParseGuarded(cfg.NATSListen, cfg.NATS != nil && cfg.NATS.ListenerLogin.IsSet())
		_, httpErr := loopback.Parse(cfg.HTTPListen)
		if natsErr != nil || httpErr != nil && cfg.HTTPListen != "" ||
			cfg.Baud < 9600 || cfg.Baud > 4_000_000 || !filepath.IsAbs(cfg.Socket) {
			t.Errorf("accepted %+v", cfg)
		}
	})
}
