package service

import (
	"path/filepath"

	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
)

// DefaultBaud is the rate of a serial line whose config gives none.
const DefaultBaud = 1_000_000

const minBaud, maxBaud = 9600, 4_000_000

// The range of transmit powers that 802.15.4 radios offer, in dBm.
const (
	MinTxPower = -40
	MaxTxPower = 20
)

// Config has the keys that the agent's config and a node's share. What a file
// leaves out is zero.
type Config struct {
	Serial radio.SerialConfig
	Bus    timing.Bus
	// TxPower is in dBm. Nil leaves the firmware's.
	TxPower  *int
	Socket   string
	LogLevel zapcore.Level
}

// Loader reads the config file of one kind of service.
type Loader[C any] struct {
	// Keys lists all that the file may have, the shared ones too.
	Keys []string
	// Read takes the service's own keys from m, and notes their faults in it.
	// Relative paths start at dir.
	Read func(shared Config, m strictyaml.Map, dir string) C
}

// Load reads a YAML file. The error has a "file:line: cause" line for every fault.
func (l Loader[C]) Load(path string) (none C, _ error) {
	doc, err := strictyaml.Load(path)
	if err != nil {
		return none, err
	}
	return l.Decode(doc, filepath.Dir(path))
}

// Decode is Load for a document that was in dir.
func (l Loader[C]) Decode(doc *strictyaml.Document, dir string) (none C, _ error) {
	m, _ := doc.Root().Map(l.Keys...)
	shared := Config{
		Serial:   radio.SerialConfig{Device: ReadPath(m.Get("device"), dir)},
		Bus:      ReadKind(m.Get("bus"), timing.ParseBus),
		Socket:   ReadPath(m.Get("socket"), dir),
		LogLevel: readLogLevel(m.Get("log_level")),
	}
	shared.Serial.Baud, _ = m.Get("baud").Int(minBaud, maxBaud)
	shared.Serial.FlowControl, _ = m.Get("flow_control").Bool()
	if dBm, ok := m.Get("tx_power").Int(MinTxPower, MaxTxPower); ok {
		shared.TxPower = &dBm
	}
	c := l.Read(shared, m, dir)
	if err := doc.Err(); err != nil {
		return none, err
	}
	return c, nil
}

// ReadPath returns a path, which if relative starts at dir, or "" if there is none.
func ReadPath(v strictyaml.Value, dir string) string {
	path, ok := v.Scalar("a path")
	if !ok || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// readLogLevel returns a log level, by default info.
func readLogLevel(v strictyaml.Value) zapcore.Level {
	if i, ok := v.Choice("debug", "info", "warn", "error"); ok {
		return zapcore.DebugLevel + zapcore.Level(i)
	}
	return zapcore.InfoLevel
}

// ReadKind returns a bus or a kind of field node, or the zero one if there is none.
func ReadKind[T timing.Bus | timing.NodeKind](v strictyaml.Value, parse func(string) (T, error)) T {
	name, ok := v.Scalar("a name")
	kind, err := parse(name)
	if ok && err != nil {
		v.Fault(err.Error())
	}
	return kind
}
