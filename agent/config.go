package agent

import (
	"cmp"
	"path/filepath"

	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/loopback"
	"github.com/recorp-net/recorp/internal/sockpath"
	"github.com/recorp-net/recorp/internal/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

const (
	defaultBaud      = 1_000_000
	minBaud, maxBaud = 9600, 4_000_000
)

// DefaultNATSListen is the default of Config.NATSListen.
const DefaultNATSListen = "127.0.0.1:4222"

// Config is what an operator may set. Zero fields take their defaults.
type Config struct {
	// NetworkFile is the path of the network file. It is read if Network is nil.
	NetworkFile string
	Network     *synth.Network

	// Device is the radio's serial port.
	Device string
	// Baud defaults to 1000000.
	Baud int
	// FlowControl turns on RTS/CTS.
	FlowControl bool

	// NATSListen is the embedded NATS server's HOST:PORT, by default
	// 127.0.0.1:4222. The host must be loopback, and port 0 picks a free one.
	NATSListen string
	// HTTPListen, if set, serves the control socket's routes on such an address too.
	HTTPListen string
	// Socket is the control socket. It defaults to recorp.sock in StateDir or,
	// without one, in /run/recorp.
	Socket string
	// StateDir, if set, is created if missing and locked against a second agent.
	StateDir string

	// LogLevel applies unless Options has a Logger.
	LogLevel zapcore.Level
}

func (c Config) withDefaults() Config {
	c.Baud = cmp.Or(c.Baud, defaultBaud)
	c.NATSListen = cmp.Or(c.NATSListen, DefaultNATSListen)
	if c.StateDir != "" {
		c.Socket = cmp.Or(c.Socket, sockpath.InStateDir(c.StateDir))
	}
	c.Socket = cmp.Or(c.Socket, sockpath.System)
	return c
}

// LoadConfig reads a YAML config file. Relative paths in it start at its
// directory. The error has a "file:line: cause" line for every fault.
func LoadConfig(path string) (Config, error) {
	doc, err := strictyaml.Load(path)
	if err != nil {
		return Config{}, err
	}
	return readConfig(doc, filepath.Dir(path))
}

func readConfig(doc *strictyaml.Document, dir string) (Config, error) {
	m, _ := doc.Root().Map("network", "device", "baud", "flow_control",
		"nats_listen", "http_listen", "socket", "state_dir", "log_level")
	c := Config{
		NetworkFile: readPath(m.Get("network"), dir),
		Device:      readPath(m.Get("device"), dir),
		NATSListen:  readListen(m.Get("nats_listen")),
		HTTPListen:  readListen(m.Get("http_listen")),
		Socket:      readPath(m.Get("socket"), dir),
		StateDir:    readPath(m.Get("state_dir"), dir),
	}
	c.Baud, _ = m.Get("baud").Int(minBaud, maxBaud)
	c.FlowControl, _ = m.Get("flow_control").Bool()
	if i, ok := m.Get("log_level").Choice("debug", "info", "warn", "error"); ok {
		c.LogLevel = zapcore.DebugLevel + zapcore.Level(i)
	}
	if err := doc.Err(); err != nil {
		return Config{}, err
	}
	return c, nil
}

func readPath(v strictyaml.Value, dir string) string {
	path, ok := v.Scalar("a path")
	if !ok || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func readListen(v strictyaml.Value) string {
	address, ok := v.Scalar("HOST:PORT")
	if _, err := loopback.Parse(address); ok && err != nil {
		v.Fault(err.Error())
	}
	return address
}
