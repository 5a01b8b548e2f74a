package service

import (
	"path/filepath"

	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/mesh/timing"
)

// DefaultBaud is the rate of a serial line whose config gives none.
const DefaultBaud = 1_000_000

const minBaud, maxBaud = 9600, 4_000_000

// ReadPath returns a path, which if relative starts at dir, or "" if there is none.
func ReadPath(v strictyaml.Value, dir string) string {
	path, ok := v.Scalar("a path")
	if !ok || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// ReadBaud returns a baud rate, or 0 if there is none.
func ReadBaud(v strictyaml.Value) int {
	baud, _ := v.Int(minBaud, maxBaud)
	return baud
}

// ReadLogLevel returns a log level, by default info.
func ReadLogLevel(v strictyaml.Value) zapcore.Level {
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
